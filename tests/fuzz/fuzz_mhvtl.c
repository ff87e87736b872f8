/* `vsmc config from-mhvtl`, on device.conf and then a contents file. Whatever it prints must be
 * settings that vsmc accepts. */
#include "support/fuzz.h"

#include "vsmc/import.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct input input = {data, size};
    struct input files[2] = {{data, 0}, {data, 0}};
    struct error error;
    FOR_EACH (file, files)
        next_record(&input, file);
    AUTO_FREE char *devices = input_as_text(files[0].data, files[0].size);
    AUTO_FREE char *contents = input_as_text(files[1].data, files[1].size);
    AUTO_FREE char *settings =
        devices ? settings_from_mhvtl_texts(devices, contents, UNSET, &error) : NULL;
    if (!settings)
        return 0;
    struct config *config = config_load(&(struct config_source){"mhvtl.conf", settings}, &error);
    if (!config)
        broken("from-mhvtl printed settings that are refused: %s", error.text);
    config_free(config);
    return 0;
}
