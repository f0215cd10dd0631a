/* R looks for this symbol, and calling into Rust keeps the linker from dropping the library. */

void R_init_smoothier_extendr(void *dll);
void register_extendr_panic_hook(void);

void R_init_smoothier(void *dll) {
    register_extendr_panic_hook();
    R_init_smoothier_extendr(dll);
}
