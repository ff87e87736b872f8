/* Media generations, and what a barcode says about its cartridge. */
#include "vsmc/models.h"

#include <ctype.h>
#include <string.h>

#define GB 1000000000ULL

// clang-format off
static const struct media media[MEDIA_COUNT] = {
    [LTO_3]   = {"LTO-3",     "L3", "LT", "U-316",  3,  0x44, 0x38, 400 * GB,   9638,  704,   680,  1, 1616940},
    [LTO_4]   = {"LTO-4",     "L4", "LU", "U-416",  4,  0x46, 0x48, 800 * GB,   12725, 896,   820,  1, 1590000},
    [LTO_5]   = {"LTO-5",     "L5", "LV", "U-516",  5,  0x58, 0x58, 1500 * GB,  15142, 1280,  846,  2, 2472040},
    [LTO_6]   = {"LTO-6",     "L6", "LW", "U-616",  6,  0x5a, 0x68, 2500 * GB,  15142, 2176,  846,  4, 2472040},
    [LTO_7]   = {"LTO-7",     "L7", "LX", "U-732",  7,  0x5c, 0x78, 6000 * GB,  19107, 3584,  960,  4, 5031000},
    [LTO_M8]  = {"LTO-7 M8",  "M8", NULL, "U-832M", 7,  0x5d, 0x78, 9000 * GB,  19107, 5376,  960,  4, 5031000},
    [LTO_8]   = {"LTO-8",     "L8", "LY", "U-832",  8,  0x5e, 0x88, 12000 * GB, 20669, 6656,  960,  4, 5031000},
    [LTO_9]   = {"LTO-9",     "L9", "LZ", "U-932",  9,  0x60, 0x98, 18000 * GB, 21459, 8960,  1035, 4, 9804912},
    [LTO_10]  = {"LTO-10",    "LA", "LH", "U1032A", 10, 0x62, 0xa8, 30000 * GB, 21657, 15104, 1035, 4, 9804912},
    [LTO_10P] = {"LTO-10 PA", "PA", NULL, "U1032P", 10, 0x63, 0xa9, 40000 * GB, 22441, 15104, 1337, 4, 9804912},
    [DVD_ROM] = {"DVD-ROM",   "DVD"},
};
// clang-format on

const struct media *media_at(size_t index)
{
    return index < COUNT(media) ? &media[index] : NULL;
}

static bool ends_with(const char *barcode, const char *suffix)
{
    size_t length = strlen(barcode);
    return suffix && length > 2 && strcasecmp(barcode + length - 2, suffix) == 0;
}

/* A suffix of two letters, such as "LT", may be just the end of a word. So it counts only on a
 * barcode of the standard eight characters. */
static bool has_ending(const char *barcode, const char *suffix)
{
    return ends_with(barcode, suffix) &&
           (isdigit((unsigned char)suffix[1]) || strlen(barcode) == 8);
}

unsigned media_of_barcode(const char *barcode, const struct drive_model *drive)
{
    for (unsigned i = 0; i < DVD_ROM; i++)
        if (has_ending(barcode, media[i].suffix) || has_ending(barcode, media[i].worm_suffix))
            return i;
    return model_is_optical(drive) ? LTO_8 : drive->native;
}

bool barcode_is_worm(const char *barcode)
{
    FOR_EACH (row, media)
        if (has_ending(barcode, row->worm_suffix))
            return true;
    return false;
}

bool barcode_is_cleaner(const char *barcode)
{
    return strncasecmp(barcode, "CLN", 3) == 0;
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

bool label_is_legal(const char *label)
{
    size_t length = strlen(label);
    for (const char *at = label; *at; at++)
        if (*at < ' ' || *at > '~')
            return false;
    return length > 0 && length <= BARCODE_MAX && label[length - 1] != ' ';
}
