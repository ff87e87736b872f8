/* Drive models, media generations, and what a barcode says about its cartridge. */
#include "vsmc/models.h"

#include <string.h>

#define GB 1000000000ULL
#define OF(generation) (1U << LTO_##generation)

// clang-format off
static const struct media media[MEDIA_COUNT] = {
    [LTO_3]  = {"LTO-3",    "L3", "LT", "U-316",  3, 0x44, 0x38,   400 * GB,  9638,  704,  680, 1},
    [LTO_4]  = {"LTO-4",    "L4", "LU", "U-416",  4, 0x46, 0x48,   800 * GB, 12725,  896,  820, 1},
    [LTO_5]  = {"LTO-5",    "L5", "LV", "U-516",  5, 0x58, 0x58,  1500 * GB, 15142, 1280,  846, 2},
    [LTO_6]  = {"LTO-6",    "L6", "LW", "U-616",  6, 0x5a, 0x68,  2500 * GB, 15142, 2176,  846, 4},
    [LTO_7]  = {"LTO-7",    "L7", "LX", "U-732",  7, 0x5c, 0x78,  6000 * GB, 19107, 3584,  960, 4},
    [LTO_M8] = {"LTO-7 M8", "M8", NULL, "U-832M", 7, 0x5d, 0x78,  9000 * GB, 19107, 5376,  960, 4},
    [LTO_8]  = {"LTO-8",    "L8", "LY", "U-832",  8, 0x5e, 0x88, 12000 * GB, 20669, 6656,  960, 4},
    [LTO_9]  = {"LTO-9",    "L9", "LZ", "U-932",  9, 0x60, 0x98, 18000 * GB, 21456, 8960, 1035, 4},
};

#define GENERATION_5 LTO_5, OF(4) | OF(5), OF(3) | OF(4) | OF(5)
#define GENERATION_6 LTO_6, OF(5) | OF(6), OF(4) | OF(5) | OF(6)
#define GENERATION_7 LTO_7, OF(6) | OF(7), OF(5) | OF(6) | OF(7)
#define GENERATION_8 LTO_8, OF(7) | OF(M8) | OF(8), OF(7) | OF(M8) | OF(8)
#define GENERATION_9 LTO_9, OF(8) | OF(9), OF(8) | OF(9)

static const struct drive_model models[] = {
    {"ibm-lto5", "IBM", "ULT3580-TD5",    "H991", GENERATION_5, true},
    {"ibm-lto6", "IBM", "ULT3580-TD6",    "KAJ0", GENERATION_6, true},
    {"ibm-lto7", "IBM", "ULT3580-TD7",    "Q3A0", GENERATION_7, true},
    {"ibm-lto8", "IBM", "ULT3580-TD8",    "Q3A0", GENERATION_8, true},
    {"ibm-lto9", "IBM", "ULT3580-TD9",    "Q3F4", GENERATION_9, true},
    {"hpe-lto5", "HP",  "Ultrium 5-SCSI", "I6RW", GENERATION_5, false},
    {"hpe-lto6", "HP",  "Ultrium 6-SCSI", "J5SW", GENERATION_6, false},
    {"hpe-lto7", "HP",  "Ultrium 7-SCSI", "Q386", GENERATION_7, false},
    {"hpe-lto8", "HPE", "Ultrium 8-SCSI", "Q386", GENERATION_8, false},
    {"hpe-lto9", "HPE", "Ultrium 9-SCSI", "Q3F4", GENERATION_9, false},
};
// clang-format on

const struct drive_model *drive_model_at(size_t index)
{
    return index < COUNT(models) ? &models[index] : NULL;
}

const struct media *media_at(size_t index)
{
    return index < COUNT(media) ? &media[index] : NULL;
}

static bool ends_with(const char *barcode, const char *suffix)
{
    size_t length = strlen(barcode);
    return suffix && length > 2 && strcmp(barcode + length - 2, suffix) == 0;
}

unsigned media_of_barcode(const char *barcode, const struct drive_model *drive)
{
    for (unsigned i = 0; i < MEDIA_COUNT; i++)
        if (ends_with(barcode, media[i].suffix) ||
            (barcode_is_worm(barcode) && ends_with(barcode, media[i].worm_suffix)))
            return i;
    return drive->native;
}

bool barcode_is_worm(const char *barcode)
{
    /* Only a standard eight-character label counts: DEFAULT is not an LTO-3 WORM cartridge. */
    FOR_EACH (row, media)
        if (strlen(barcode) == 8 && ends_with(barcode, row->worm_suffix))
            return true;
    return false;
}

bool barcode_is_cleaner(const char *barcode)
{
    return text_starts(barcode, "CLN");
}

bool barcode_check(const char *barcode, struct error *error)
{
    static const char safe[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_";
    size_t length = strlen(barcode);
    if (length == 0 || length > BARCODE_MAX || barcode[0] == '-' || strspn(barcode, safe) != length)
        return FAIL_USAGE(error,
                          "barcode \"%.64s\" is not allowed: use 1 to %d letters, digits, '_' or "
                          "'-' (not first)",
                          barcode, BARCODE_MAX);
    return true;
}
