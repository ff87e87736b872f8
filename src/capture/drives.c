/* Works out which of a changer's drives each captured drive is. */
#include "internal.h"

/* The ways to match a drive with a drive element, from the strongest evidence to the weakest. */
enum match { SAME_SERIAL, PART_OF_SERIAL, SERIAL_IN_SETTINGS, NO_SERIAL, MATCHES };

static bool matches(enum match match, const char *serial, const struct captured_replies *changer,
                    unsigned number, const struct library_settings *settings)
{
    const struct identity_overrides reported = captured_drive_identity(changer, number);
    switch (match) {
    case SAME_SERIAL:
        return serial[0] && strcmp(serial, reported.serial) == 0;
    case PART_OF_SERIAL: /* a changer may pad a serial with zeros, or cut it */
        return serial[0] && reported.serial[0] &&
               (strstr(serial, reported.serial) || strstr(reported.serial, serial));
    case SERIAL_IN_SETTINGS:
        return serial[0] && !reported.serial[0] && settings &&
               number < settings->count[ELEMENT_DRIVE] &&
               strcmp(serial, settings->drives[number].overrides.serial) == 0;
    default:
        return !reported.serial[0];
    }
}

bool capture_number_drives(const struct captured_replies *changer,
                           struct captured_replies *const *drives, size_t drive_count,
                           const struct library_settings *settings, unsigned *numbers,
                           struct error *error)
{
    bool taken[DRIVES_MAX] = {false};
    unsigned count = MIN(changer->count[ELEMENT_DRIVE], DRIVES_MAX);
    for (size_t i = 0; i < drive_count; i++)
        numbers[i] = UNSET;
    for (enum match match = SAME_SERIAL; match < MATCHES; match++) {
        for (size_t i = 0; i < drive_count; i++) {
            const struct identity_overrides overrides = captured_identity(drives[i]);
            for (unsigned number = 0; numbers[i] == UNSET && number < count; number++) {
                if (!taken[number] && matches(match, overrides.serial, changer, number, settings)) {
                    taken[number] = true;
                    numbers[i] = number;
                }
            }
        }
    }
    for (size_t i = 0; i < drive_count; i++) {
        const struct identity_overrides overrides = captured_identity(drives[i]);
        if (numbers[i] == UNSET)
            return FAIL_USAGE(
                error,
                "%s, with the serial \"%s\", is none of this changer's drives, or is named twice",
                drives[i]->name, overrides.serial);
    }
    return true;
}
