/* `vsmc config from-mtx`. Whatever it prints must be settings that vsmc accepts. */
#include "support/fuzz.h"

#include "vsmc/import.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct error error;
    AUTO_FREE char *text = input_as_text(data, size);
    AUTO_FREE char *settings = text ? settings_from_mtx("report.txt", text, &error) : NULL;
    if (!settings)
        return 0;
    struct config *config = config_load(&(struct config_source){"report.conf", settings}, &error);
    if (!config)
        broken("from-mtx printed settings that are refused: %s", error.text);
    config_free(config);
    return 0;
}
