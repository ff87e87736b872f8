/* Linked into the vsmc that `scripts/test sanitized` tests. */
#include "vsmc/base.h"

#include <stdlib.h>
#include <string.h>

/* ASan and the linker's --wrap choose these names. */
__attribute__((visibility("default"))) const char *__asan_default_options(void);
void __lsan_do_leak_check(void);
_Noreturn void __real__exit(int status);
_Noreturn void __wrap__exit(int status);

/* A vsmc that runs under `vsmc run` must not get the lenient options of the other clients. */
const char *__asan_default_options(void)
{
    return "";
}

/* A library that was started in the background ends with _exit(), which looks for no leaks. */
void __wrap__exit(int status)
{
    __lsan_do_leak_check();
    __real__exit(status);
}

/* The sanitized preload library runs inside clients that were built without ASan, so they need its
 * runtime first in LD_PRELOAD. The suite names it in CLIENT_PRELOAD, which spares bats's own
 * processes. */
__attribute__((constructor)) static void prepare_clients(void)
{
    const char *first = getenv("CLIENT_PRELOAD");
    const char *others = getenv("LD_PRELOAD");
    if (!first || (others && strstr(others, first)))
        return;
    AUTO_FREE char *list = xprintf("%s:%s", first, others ? others : "");
    setenv("LD_PRELOAD", list, 1);
}
