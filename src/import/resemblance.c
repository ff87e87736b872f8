/* Finds the built-in profile or drive model that is nearest to a real device. */
#include "vsmc/import.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

/* Returns the length of two names' common prefix, ignoring case, or 100 if they are equal. */
static size_t agreement(const char *a, const char *b)
{
    size_t length = 0;
    while (a[length] && tolower((unsigned char)a[length]) == tolower((unsigned char)b[length]))
        length++;
    return a[length] || b[length] ? length : 100;
}

/* Returns the LTO generation in a product name, or 0. Such names look like ULT3580-TD8,
 * ULTRIUM-HH8, Ultrium 8-SCSI or ULTRIUM 8, and LTO-10 is written A. */
static unsigned lto_generation(const char *product)
{
    const char *at = strcasestr(product, "ULT3580");
    if (!at && !(at = strcasestr(product, "ULTRIUM")))
        return 0;
    at += strlen("ULTRIUM");
    at += strspn(at, " -TDHtdh");
    return *at == 'A' ? 10 : (unsigned)MIN(strtoul(at, NULL, 10), 99);
}

const struct drive_model *drive_model_resembling(const char *vendor, const char *product)
{
    const struct drive_model *best = NULL;
    unsigned generation = lto_generation(product);
    size_t most = 0;
    if (strcasestr(product, "DVD"))
        return drive_model_named("dvd-rom");
    for (size_t i = 0; generation && drive_model_at(i); i++) {
        const struct drive_model *model = drive_model_at(i);
        unsigned own = lto_generation(model->device.product);
        size_t gap = own > generation ? own - generation : generation - own;
        size_t score = 1000 * (100 - gap) + 200UL * (agreement(vendor, model->device.vendor) >= 2) +
                       agreement(product, model->device.product);
        if (own && score > most) {
            most = score;
            best = model;
        }
    }
    return best;
}

const struct profile *profile_resembling(const char *vendor, const char *product)
{
    const struct profile *best = profile_named(DEFAULT_PROFILE);
    size_t most = 3; /* a few letters in common mean nothing */
    for (size_t i = 0; profile_at(i); i++) {
        const struct device_model *model = &profile_at(i)->device;
        size_t score =
            agreement(product, model->product) + 4UL * (strcasecmp(vendor, model->vendor) == 0);
        if (score > most) {
            most = score;
            best = profile_at(i);
        }
    }
    return best;
}
