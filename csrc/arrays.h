/* Python buffers as checked byte arrays. A failed check sets a ValueError and returns false. */
#ifndef ARRAYS_H
#define ARRAYS_H

#include <Python.h>
#include <string.h>

#include "gf256.h"

/* A two-dimensional buffer has one batch: its shape is (1, rows, columns). */
typedef struct {
    Py_buffer view;
    const char *name;
    size_t shape[3];
    ptrdiff_t strides[3];
} array;

static bool require(bool holds, const char *name, const char *rule) {
    if (!holds) PyErr_Format(PyExc_ValueError, "%s %s", name, rule);
    return holds;
}

static size_t magnitude(ptrdiff_t stride) { return (size_t)(stride < 0 ? -stride : stride); }

static bool is_empty(const array *a) { return !a->shape[0] || !a->shape[1] || !a->shape[2]; }

static bool open_array(array *a, PyObject *object, const char *name, int least, int most) {
    a->name = name;
    if (PyObject_GetBuffer(object, &a->view, PyBUF_RECORDS_RO) < 0) return false;
    int ndim = a->view.ndim;
    if (!require(!a->view.format || !strcmp(a->view.format, "B"), name, "must hold uint8") ||
        !require(least <= ndim && ndim <= most, name, "has the wrong number of dimensions"))
        return false;
    ptrdiff_t dense = 1;
    for (int axis = 2, given = ndim - 1; axis >= 0; axis--, given--) {
        a->shape[axis] = given < 0 ? 1 : (size_t)a->view.shape[given];
        a->strides[axis] = given < 0 || !a->view.strides ? dense : a->view.strides[given];
        dense *= (ptrdiff_t)a->shape[axis];
    }
    return require(a->strides[2] == 1 || a->shape[2] < 2 || is_empty(a), name,
                   "must have the bytes of each row next to one another");
}

static bool rows_are_distinct(const array *a) {
    int inner = magnitude(a->strides[0]) < magnitude(a->strides[1]) ? 0 : 1;
    size_t extent = a->shape[2];
    for (int turn = 0, axis = inner; turn < 2; turn++, axis = 1 - inner) {
        if (a->shape[axis] < 2) continue;
        if (magnitude(a->strides[axis]) < extent) return false;
        extent += (a->shape[axis] - 1) * magnitude(a->strides[axis]);
    }
    return true;
}

static bool open_output(array *a, PyObject *object, const char *name, int least, int most) {
    return open_array(a, object, name, least, most) &&
           require(!a->view.readonly, name, "must be writable") &&
           require(is_empty(a) || rows_are_distinct(a), name, "has rows that overlap each other");
}

static void find_bounds(const array *a, uintptr_t *low, uintptr_t *high) {
    *low = (uintptr_t)a->view.buf;
    *high = *low + a->shape[2];
    for (int axis = 0; axis < 2; axis++) {
        size_t reach = (a->shape[axis] - 1) * magnitude(a->strides[axis]);
        if (a->strides[axis] < 0) *low -= reach;
        else *high += reach;
    }
}

/* Compares address ranges, so interleaved rows of one array count as overlapping. */
static bool apart(const array *out, const array *in) {
    if (is_empty(out) || is_empty(in)) return true;
    uintptr_t out_low, out_high, in_low, in_high;
    find_bounds(out, &out_low, &out_high);
    find_bounds(in, &in_low, &in_high);
    if (out_high <= in_low || in_high <= out_low) return true;
    PyErr_Format(PyExc_ValueError, "%s must not overlap %s", out->name, in->name);
    return false;
}

static bool has_shape(const array *a, size_t batches, size_t rows, size_t columns) {
    if (a->shape[0] == batches && a->shape[1] == rows && a->shape[2] == columns) return true;
    if (a->view.ndim == 2 && batches == 1)
        PyErr_Format(PyExc_ValueError, "%s must have shape (%zu, %zu), not (%zu, %zu)", a->name,
                     rows, columns, a->shape[1], a->shape[2]);
    else
        PyErr_Format(PyExc_ValueError, "%s must have shape (%zu, %zu, %zu), not (%zu, %zu, %zu)",
                     a->name, batches, rows, columns, a->shape[0], a->shape[1], a->shape[2]);
    return false;
}

static bool is_dense(const array *a) {
    return require(PyBuffer_IsContiguous(&a->view, 'C'), a->name, "must be contiguous");
}

static gf_rows rows_of(const array *a, size_t batch) {
    return (gf_rows){(uint8_t *)a->view.buf + (ptrdiff_t)batch * a->strides[0], a->strides[1]};
}

static gf_planes planes_of(const array *a) {
    return (gf_planes){a->view.buf, a->strides[0], a->strides[1]};
}

static void close_array(array *a) {
    if (a->view.obj) PyBuffer_Release(&a->view);
}

#endif
