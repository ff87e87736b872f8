/* The settings and the temporary directory that a command may need to start a library. */
#include "cli.h"

#include <errno.h>
#include <stdlib.h>

struct config *call_settings(struct invocation *call)
{
    json_t *list = json_object_get(call->options, "set");
    AUTO_FREE const char **sets = xcalloc(json_array_size(list), sizeof *sets);
    for (size_t i = 0; i < json_array_size(list); i++)
        sets[i] = json_string_value(json_array_get(list, i));
    return config_load(
        &(struct config_source){call_option(call, "config"), NULL, sets, json_array_size(list)},
        &call->error);
}

char *temporary_dir(struct error *error)
{
    const char *named = getenv("TMPDIR");
    const char *parent = named && named[0] ? named : "/tmp";
    char *dir = xprintf("%s/vsmc-XXXXXX", parent);
    if (mkdtemp(dir))
        return dir;
    error_set(error, FAILED, "can't create a temporary directory in %s: %s", parent,
              strerror(errno));
    free(dir);
    return NULL;
}
