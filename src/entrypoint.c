/* R looks for this symbol, and calling into Rust keeps the linker from dropping the library. */

#include <R_ext/Rdynload.h>

void R_init_smoothier_extendr(void *dll);
void register_extendr_panic_hook(void);
void register_lazy_masks(DllInfo *dll);

void R_init_smoothier(DllInfo *dll) {
    register_extendr_panic_hook();
    register_lazy_masks(dll);
    R_init_smoothier_extendr(dll);
}
