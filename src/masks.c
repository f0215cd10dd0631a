/* A lazy mask is a logical matrix that holds only its segments of TRUE cells, until R asks for a
 * pointer to its cells. It is one of R's ALTREP vectors, so scripts and packages see an ordinary
 * matrix. This file is in C because R jumps out of its functions when memory runs out.
 *
 * A segment is some consecutive cells of a column. As in rust/src/objects.rs, it is three integers
 * that count from zero: its column, its first row and the row after its last. The segments are in
 * the order of the matrix's cells.
 *
 * The first slot of a mask is its recipe: a list of its segments and its two dimensions. The second
 * slot is NULL until the mask is expanded, and then holds all its cells. */

#include <string.h>
#include <Rinternals.h>
#include <R_ext/Rdynload.h>
#include <R_ext/Altrep.h>

static R_altrep_class_t mask_class;

static SEXP segments_of(SEXP mask) { return VECTOR_ELT(R_altrep_data1(mask), 0); }

static const int *shape_of(SEXP mask) { return INTEGER(VECTOR_ELT(R_altrep_data1(mask), 1)); }

static int is_expanded(SEXP mask) { return R_altrep_data2(mask) != R_NilValue; }

static R_xlen_t mask_length(SEXP mask) { return (R_xlen_t)shape_of(mask)[0] * shape_of(mask)[1]; }

/* Writes up to `count` cells, from the cell `first` on, without expanding the mask. Returns how
 * many it wrote. */
static R_xlen_t mask_region(SEXP mask, R_xlen_t first, R_xlen_t count, int *cells) {
    if (count > mask_length(mask) - first) count = mask_length(mask) - first;
    if (is_expanded(mask)) {
        memcpy(cells, LOGICAL(R_altrep_data2(mask)) + first, count * sizeof(int));
        return count;
    }
    memset(cells, 0, count * sizeof(int));
    const int *segments = INTEGER(segments_of(mask));
    R_xlen_t rows = shape_of(mask)[0], segment_count = XLENGTH(segments_of(mask)) / 3;

    /* A bisection finds the first segment that ends after the cell `first`. */
    R_xlen_t segment = 0, beyond = segment_count;
    while (segment < beyond) {
        R_xlen_t middle = (segment + beyond) / 2;
        if (segments[3 * middle] * rows + segments[3 * middle + 2] <= first) {
            segment = middle + 1;
        } else {
            beyond = middle;
        }
    }
    for (; segment < segment_count; segment++) {
        R_xlen_t start = segments[3 * segment] * rows + segments[3 * segment + 1] - first;
        R_xlen_t end = segments[3 * segment] * rows + segments[3 * segment + 2] - first;
        if (start >= count) break;
        for (R_xlen_t cell = start < 0 ? 0 : start; cell < end && cell < count; cell++) {
            cells[cell] = TRUE;
        }
    }
    return count;
}

/* Makes an ordinary vector with the cells of a mask. R copies the attributes itself. */
static SEXP mask_copy(SEXP mask, Rboolean is_deep) {
    (void)is_deep;
    SEXP cells = PROTECT(Rf_allocVector(LGLSXP, mask_length(mask)));
    mask_region(mask, 0, XLENGTH(cells), LOGICAL(cells));
    UNPROTECT(1);
    return cells;
}

/* Expands the mask, unless it is already expanded, and returns a pointer to its cells. */
static void *mask_pointer(SEXP mask, Rboolean is_writable) {
    (void)is_writable;
    if (!is_expanded(mask)) R_set_altrep_data2(mask, mask_copy(mask, FALSE));
    return LOGICAL(R_altrep_data2(mask));
}

static const void *mask_pointer_or_null(SEXP mask) {
    return is_expanded(mask) ? LOGICAL(R_altrep_data2(mask)) : NULL;
}

static int mask_cell(SEXP mask, R_xlen_t index) {
    int cell;
    mask_region(mask, index, 1, &cell);
    return cell;
}

/* A mask is saved as its recipe, unless it is expanded: its cells may then have been changed. */
static SEXP mask_state(SEXP mask) { return is_expanded(mask) ? NULL : R_altrep_data1(mask); }

static SEXP mask_from_state(SEXP class, SEXP recipe) {
    (void)class;
    return R_new_altrep(mask_class, recipe, R_NilValue);
}

/* `.External(lazy_mask, list(segments, shape))` makes a mask. Both elements must be integers. */
static SEXP lazy_mask(SEXP arguments) {
    SEXP recipe = CADR(arguments);
    SEXP mask = PROTECT(R_new_altrep(mask_class, recipe, R_NilValue));
    Rf_setAttrib(mask, R_DimSymbol, VECTOR_ELT(recipe, 1));
    UNPROTECT(1);
    return mask;
}

/* `.External(lazy_mask_recipe, x)` gives the recipe of a mask that is not expanded, or NULL. */
static SEXP lazy_mask_recipe(SEXP arguments) {
    SEXP mask = CADR(arguments);
    int is_lazy = ALTREP(mask) && R_altrep_inherits(mask, mask_class) && !is_expanded(mask);
    return is_lazy ? R_altrep_data1(mask) : R_NilValue;
}

/* Registers the two routines that R calls, and the ALTREP class of the masks. */
void register_lazy_masks(DllInfo *dll) {
    static const R_ExternalMethodDef routines[] = {
        {"lazy_mask", (DL_FUNC)(void (*)(void))lazy_mask, 1},
        {"lazy_mask_recipe", (DL_FUNC)(void (*)(void))lazy_mask_recipe, 1},
        {NULL, NULL, 0},
    };
    R_registerRoutines(dll, NULL, NULL, NULL, routines);
    mask_class = R_make_altlogical_class("lazy_mask", "smoothier", dll);
    R_set_altrep_Length_method(mask_class, mask_length);
    R_set_altrep_Duplicate_method(mask_class, mask_copy);
    R_set_altrep_Serialized_state_method(mask_class, mask_state);
    R_set_altrep_Unserialize_method(mask_class, mask_from_state);
    R_set_altvec_Dataptr_method(mask_class, mask_pointer);
    R_set_altvec_Dataptr_or_null_method(mask_class, mask_pointer_or_null);
    R_set_altlogical_Elt_method(mask_class, mask_cell);
    R_set_altlogical_Get_region_method(mask_class, mask_region);
}
