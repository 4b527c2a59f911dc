/* Zeroed, aligned memory. Huge pages spare the hash tables most page faults and TLB misses. */
#define _DEFAULT_SOURCE
#include "format/common.h"

#include <stdlib.h>
#include <sys/mman.h>

#define HUGE_PAGE ((size_t)2 << 20)

/* The address sanitizer sees only what comes from malloc. */
#ifdef EHZ_MALLOC_ONLY
#define MAP_FROM SIZE_MAX
#else
#define MAP_FROM HUGE_PAGE
#endif

/* Stands just before the memory that is handed out. */
typedef struct {
    void *start;
    size_t mapped; /* 0 if it came from the heap */
} Origin;

void *allocate(size_t size) {
    bool map = size >= MAP_FROM;
    size_t alignment = map ? HUGE_PAGE : size >= PAGE ? PAGE : 64;
    size_t total = sizeof(Origin) + alignment + size;
    void *start = map ? mmap(NULL, total, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANON, -1, 0)
                      : calloc(1, total);
    if (!start || start == MAP_FAILED) return NULL;
    char *memory = (char *)start + sizeof(Origin);
    memory += -(uintptr_t)memory & (alignment - 1);
#ifdef MADV_HUGEPAGE
    if (map) madvise(memory, size, MADV_HUGEPAGE);
#endif
    ((Origin *)memory)[-1] = (Origin){start, map ? total : 0};
    return memory;
}

/* From malloc, which hands the same pages out again: fresh ones would cost more than the copy. */
void *duplicate(const void *original, size_t size) {
    char *start = malloc(sizeof(Origin) + PAGE + size);
    if (!start) return NULL;
    char *memory = start + sizeof(Origin);
    memory += -(uintptr_t)memory & (PAGE - 1);
    ((Origin *)memory)[-1] = (Origin){start, 0};
    return memcpy(memory, original, size);
}

void release(void *memory) {
    if (!memory) return;
    Origin origin = ((Origin *)memory)[-1];
    if (origin.mapped)
        munmap(origin.start, origin.mapped);
    else
        free(origin.start);
}
