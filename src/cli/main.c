/* The `vsmc` program. */
#include "cli.h"

#include "vsmc/link.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>

static bool perform(int count, char **arguments, struct invocation *call)
{
    switch (parse_arguments(count, arguments, call)) {
    case PARSED:
        return call->row->run(call);
    case WANTS_HELP:
        return print_help(call);
    case WANTS_VERSION:
        puts("vsmc " VSMC_VERSION);
        return true;
    default:
        return false;
    }
}

/* Opens /dev/null on each standard descriptor that is closed. Otherwise the inventory could be
 * opened as standard error, and a log line written into it. */
static void fill_standard_descriptors(void)
{
    int fd;
    do
        fd = open("/dev/null", O_RDWR);
    while (fd >= 0 && fd <= 2);
    close_fd(&fd);
}

/* An allocator for jansson that ends the program when memory runs out. jansson would leave out the
 * values that it has no memory for, and the rest would look like a complete answer. */
static void *allocate(size_t size)
{
    return xrealloc(NULL, size, 1);
}

int main(int count, char **arguments)
{
    fill_standard_descriptors();
    link_pin_dir();
    json_set_alloc_funcs(allocate, free);
    struct invocation call = {.tables = command_line_tables,
                              .words = json_array(),
                              .options = json_object(),
                              .out = stdout,
                              .socket = -1};
    bool done = perform(count, arguments, &call);
    if (done && (fflush(stdout) != 0 || ferror(stdout)))
        done = FAIL(&call.error, "can't write the output: %s", strerror(errno));
    if (!done)
        fprintf(stderr, "vsmc: %s\n", call.error.text);
    json_decref(call.words);
    json_decref(call.options);
    return done ? call.status : (int)call.error.outcome;
}
