/* The library profiles. docs/profiles.md says which values are the vendor's and which are ours. */
#include "vsmc/models.h"

enum {
    SLOT = ELEMENT_BIT(ELEMENT_SLOT),
    MAILSLOT = ELEMENT_BIT(ELEMENT_MAILSLOT),
    DRIVE = ELEMENT_BIT(ELEMENT_DRIVE),
    ANYWHERE = SLOT | MAILSLOT | DRIVE,
};

// clang-format off
#define FIRST(robot, slot, mailslot, drive) {0, robot, slot, mailslot, drive}

static const struct profile profiles[] = {
    {
        .name = "generic", .vendor = "VSMC", .product = "TAPE LIBRARY", .revision = "0100",
        .serial_suffix = "",
        .first = FIRST(1, 1024, 256, 16),
        .features = FEATURE_EXCHANGE | FEATURE_CHANGEABLE_MODES | FEATURE_OPEN_MAILSLOT |
                    FEATURE_CLOSE_MAILSLOT | FEATURE_VOLUME_SEARCH | FEATURE_DRIVE_INQUIRY |
                    FEATURE_VENDOR_INITIALIZE,
        .moves = {0, 0, ANYWHERE, ANYWHERE, ANYWHERE},
        .reports_smc2 = true,
        .modes = {.mvprv = true, .lckd = true, .lckie = true},
        .preempt = true,
        .door_open_code = 0x0418,
    },
    {
        .name = "scalar", .vendor = "QUANTUM", .product = "Scalar i7", .revision = "100G",
        .serial_suffix = "",
        .first = FIRST(1, 4096, 16, 256),
        .features = FEATURE_EXCHANGE | FEATURE_VOLUME_SEARCH | FEATURE_DRIVE_INQUIRY |
                    FEATURE_VENDOR_INITIALIZE,
        .moves = {0, 0, ANYWHERE, ANYWHERE, ANYWHERE},
        .reports_smc2 = true,
        .modes = {.mvprv = true},
        .preempt = true, .any_allow_clears = true,
        .door_open_code = 0x0418,
    },
    {
        .name = "tl4000", .vendor = "IBM", .product = "3573-TL", .revision = "F.11",
        .serial_suffix = "_LL0",
        .first = FIRST(1, 4096, 16, 256),
        .features = FEATURE_OPEN_MAILSLOT | FEATURE_VOLUME_SEARCH | FEATURE_VENDOR_INITIALIZE,
        .moves = {0, ANYWHERE, ANYWHERE, SLOT | DRIVE, ANYWHERE},
        .reports_smc2 = true,
        .modes = {.lckd = true, .lckie = true},
        .door_open_code = 0x0483,
    },
    {
        .name = "sl150", .vendor = "STK", .product = "SL150", .revision = "0350",
        .serial_suffix = "",
        .first = FIRST(0, 1000, 10, 500),
        .features = FEATURE_VENDOR_INITIALIZE,
        .descriptors = DESCRIPTOR_STORAGETEK,
        .moves = {0, 0, ANYWHERE, ANYWHERE, ANYWHERE},
        .modes = {.lckd = true, .lckie = true},
        .door_open_code = 0x0418,
        .mailslot_open_not_ready = true,
    },
};
// clang-format on

const struct profile *profile_at(size_t index)
{
    return index < COUNT(profiles) ? &profiles[index] : NULL;
}
