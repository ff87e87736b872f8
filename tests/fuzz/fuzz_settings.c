/* The input as a settings file, as one --set on each line, and as the hex of a reply. */
#include "support/fuzz.h"

#include <stdlib.h>

enum { SETS_MAX = 8 };

static void load_sets(char *text)
{
    const char *sets[SETS_MAX];
    struct config_source source = {.sets = sets};
    struct error error;
    while (text && source.set_count < SETS_MAX)
        sets[source.set_count++] = strsep(&text, "\n");
    config_free(config_load(&source, &error));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct error error;
    size_t reply_size;
    AUTO_FREE char *text = input_as_text(data, size);
    if (!text)
        return 0;
    free(hex_parse(text, &reply_size, &error));
    if (strstr(text, "reply")) /* it names a file, which could be any on this machine */
        return 0;
    config_free(config_load(&(struct config_source){"fuzz.conf", text}, &error));
    load_sets(text);
    return 0;
}
