/* Stands in for Numba's allocator.
 *
 * A kernel that raises an error does not free its arrays, so each thread lists its own.
 */
#include <stdlib.h>

#include "private.h"

#define ALIGNMENT 64

/* The kernels read the first five fields themselves, so those follow Numba's layout. */
typedef struct block {
    size_t references;
    void (*destructor)(void *data);
    void *unused;
    void *data;
    size_t size;
    int is_resizable; /* Its data are then allocated apart. */
    struct block *next, **link;
} block;

/* In this model the shared library needs nothing of the dynamic loader. */
#define PER_THREAD static _Thread_local __attribute__((tls_model("initial-exec")))
PER_THREAD block *held;
PER_THREAD int has_failed;

static void *noted(void *memory)
{
    has_failed |= !memory;
    return memory;
}

static block *new_block(size_t size)
{
    block *made = noted(size < SIZE_MAX / 2 ? malloc(sizeof(block) + ALIGNMENT + size) : NULL);
    if (!made)
        return NULL;
    char *end = (char *)(made + 1);
    void *data = end + -(uintptr_t)end % ALIGNMENT;
    *made = (block){.references = 1, .data = data, .size = size, .next = held, .link = &held};
    if (held)
        held->link = &made->next;
    return held = made;
}

static void free_block(block *gone)
{
    *gone->link = gone->next;
    if (gone->next)
        gone->next->link = gone->link;
    if (gone->is_resizable)
        free(gone->data);
    free(gone);
}

int PRIVATE(release)(void)
{
    int failed = has_failed;
    while (held)
        free_block(held);
    has_failed = 0;
    return failed;
}

block *PRIVATE(NRT_MemInfo_alloc_aligned)(size_t size, unsigned alignment)
{
    return alignment <= ALIGNMENT ? new_block(size) : NULL;
}

block *PRIVATE(NRT_MemInfo_alloc_dtor)(size_t size, void (*destructor)(void *))
{
    block *made = new_block(size);
    if (made)
        made->destructor = destructor;
    return made;
}

void *PRIVATE(NRT_MemInfo_varsize_realloc)(block *list, size_t size)
{
    void *data = noted(realloc(list->data, size ? size : 1));
    if (data)
        list->data = data, list->size = size;
    return data;
}

block *PRIVATE(NRT_MemInfo_new_varsize_dtor)(size_t size, void (*destructor)(void *))
{
    block *made = PRIVATE(NRT_MemInfo_alloc_dtor)(0, destructor);
    if (!made)
        return NULL;
    made->is_resizable = 1, made->data = NULL;
    return PRIVATE(NRT_MemInfo_varsize_realloc)(made, size) ? made : NULL;
}

void PRIVATE(NRT_MemInfo_call_dtor)(block *gone)
{
    if (gone->destructor)
        gone->destructor(gone->data);
    free_block(gone);
}
