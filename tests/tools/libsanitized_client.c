/* Preloaded, with ASan's runtime, into the clients of a sanitized `vsmc run`. It keeps ASan to the
 * faults that the preload library could cause, and away from the clients' own habits. */
#include <errno.h>
#include <malloc.h>
#include <stdlib.h>

const char *__asan_default_options(void);

/* Clients leak, some tests crash one on purpose, and mtx reads memory that it has never set. */
const char *__asan_default_options(void)
{
    return "detect_leaks=0:handle_segv=0:max_malloc_fill_size=0";
}

/* dd asks for sizes that are no multiple of the alignment, which glibc allows and ASan does not. */
void *aligned_alloc(size_t alignment, size_t size)
{
    return memalign(alignment, size);
}

/* ASan's start leaves errno set, and mtx takes that for the failure of a later command. */
__attribute__((constructor)) static void clear_errno(void)
{
    errno = 0;
}
