/* All that the kernel asks of the system: zeroed memory, reading a file, and the CPU's features. */
#define _DEFAULT_SOURCE
#include "system.h"

#include <errno.h>
#include <stdlib.h>

#define HUGE_PAGE ((size_t)2 << 20)

#ifdef _WIN32
#include <io.h>
#include <stdio.h>

/* The heap takes large blocks straight from the system. */
static void *map_pages(size_t size) { return calloc(1, size); }
static void unmap_pages(void *start, __attribute__((unused)) size_t size) { free(start); }

static int64_t read_some(int file, uint8_t *target, size_t size, uint64_t position) {
    if (_lseeki64(file, (int64_t)position, SEEK_SET) < 0) return -1;
    return _read(file, target, (unsigned)MIN(size, MAX_BLOCK));
}
#else
#include <sys/mman.h>
#include <unistd.h>

static void *map_pages(size_t size) {
    void *start = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANON, -1, 0);
    return start == MAP_FAILED ? NULL : start;
}

static void unmap_pages(void *start, size_t size) { munmap(start, size); }

static int64_t read_some(int file, uint8_t *target, size_t size, uint64_t position) {
    return pread(file, target, size, (off_t)position);
}
#endif

#ifdef __x86_64__
#include <cpuid.h>

/* The compiler's builtin for this needs its runtime library, and a cross compiler's may say no. */
static bool ask_cpu(void) {
    const unsigned basic = bit_OSXSAVE | bit_AVX | bit_POPCNT, more = bit_AVX2 | bit_BMI | bit_BMI2;
    unsigned a, b, c, d;
    if (!__get_cpuid(1, &a, &b, &c, &d) || (c & basic) != basic) return false;
    __asm__ volatile("xgetbv" : "=a"(a), "=d"(d) : "c"(0));
    if ((a & 6) != 6) return false; /* the system does not save the wide registers */
    return __get_cpuid_count(7, 0, &a, &b, &c, &d) && (b & more) == more;
}
#else
static bool ask_cpu(void) { return false; }
#endif

bool has_avx2(void) {
    static _Atomic int known = -1; /* asking is slow in a virtual machine */
    if (known < 0) known = ask_cpu();
    return known;
}

int read_at(int file, uint8_t *target, size_t size, uint64_t position) {
    for (size_t done = 0; done < size;) {
        int64_t count = read_some(file, target + done, size - done, position + done);
        if (count > 0)
            done += (size_t)count;
        else if (!count || errno != EINTR)
            return count ? errno : EIO;
    }
    return 0;
}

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
    void *start = map ? map_pages(total) : calloc(1, total);
    if (!start) return NULL;
    char *memory = (char *)start + sizeof(Origin);
    memory += -(uintptr_t)memory & (alignment - 1);
#ifdef MADV_HUGEPAGE /* which spares the hash tables most page faults and TLB misses */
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
        unmap_pages(origin.start, origin.mapped);
    else
        free(origin.start);
}
