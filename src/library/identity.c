/* The serial numbers and NAA names that hosts know the devices by. They must never change. */
#include "internal.h"

#include "vsmc/bytes.h"

/* The NAA name is a hash of the vendor, product and serial. udev builds its by-id links from it. */
static uint64_t derive_naa(const struct identity *identity, unsigned oui)
{
    enum { LOCALLY_ASSIGNED = 3, IEEE_REGISTERED = 5, VENDOR_BITS = 36 };
    uint8_t name[8 + 16 + sizeof identity->serial];
    size_t size = 24 + strlen(identity->serial);
    put_text(name, 8, identity->vendor);
    put_text(name + 8, 16, identity->product);
    put_text(name + 24, size - 24, identity->serial);
    uint64_t hash = hash_bytes(name, size);
    if (oui == 0 || identity->old_identity)
        return (uint64_t)LOCALLY_ASSIGNED << 60 | (hash & UINT64_MAX >> 4);
    return (uint64_t)IEEE_REGISTERED << 60 | (uint64_t)oui << VENDOR_BITS |
           ((hash ^ hash >> VENDOR_BITS) & (((uint64_t)1 << VENDOR_BITS) - 1));
}

static struct identity identify(const struct library_settings *settings,
                                const struct device_model *model,
                                const struct identity_overrides *overrides, const char *serial)
{
    struct identity identity = {.old_identity =
                                    settings->old_identities && model->keeps_old_identity};
    TEXT_COPY(identity.vendor, overrides->vendor[0] ? overrides->vendor : model->vendor);
    TEXT_COPY(identity.product, overrides->product[0] ? overrides->product : model->product);
    TEXT_COPY(identity.revision, overrides->revision[0] ? overrides->revision : model->revision);
    TEXT_COPY(identity.library_serial, settings->overrides.serial);

    size_t length = strlen(serial);
    size_t suffix = strlen(model->serial_suffix);
    if (!identity.old_identity && length > suffix &&
        strcmp(serial + length - suffix, model->serial_suffix) == 0)
        length -= suffix;
    TEXT_APPEND(identity.bare_serial, "%.*s", (int)length, serial);
    TEXT_APPEND(identity.serial, "%s%s", identity.bare_serial, model->serial_suffix);
    identity.naa = overrides->naa ? overrides->naa : derive_naa(&identity, model->oui);
    return identity;
}

struct identity changer_identity(const struct library_settings *settings)
{
    return identify(settings, &settings->profile->device, &settings->overrides,
                    settings->overrides.serial);
}

/*
 * An LTO drive's serial has ten characters. It takes one of three forms, which can't be mistaken
 * for each other:
 *
 * - 0000001000: the last seven characters of the library's serial, and the drive's number. A state
 *   directory from version 0.1.0 always has this form. Otherwise it is only for a serial of VSMC0
 *   and seven hex digits, where it loses nothing.
 * - 3FA01C77A0: the eight hex digits of a serial that vsmc generated, and the drive's number as a
 *   letter and a digit.
 * - K3F9ZQ1BA0: for any other serial, a hash of it that starts with a letter after F, and the
 *   drive's number as a letter and a digit.
 */
static void derive_serial(const struct library_settings *settings, unsigned drive, char out[11])
{
    static const char digits[] = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ";
    const char *library = settings->overrides.serial;
    bool generated = text_starts(library, "VSMC") && strlen(library) == 12 &&
                     strspn(library + 4, "0123456789ABCDEF") == 8;
    if (settings->old_identities || (generated && library[4] == '0')) {
        char padded[SERIAL_MAX + 8];
        text_format(padded, sizeof padded, "0000000%s", library);
        text_format(out, 11, "%s%03u", padded + strlen(padded) - 7, drive);
        return;
    }

    char stem[9] = "";
    uint64_t hash = text_hash(library);
    for (size_t i = 7; i > 0; i--, hash /= 36)
        stem[i] = digits[hash % 36];
    stem[0] = digits[16 + hash % 20];
    text_format(out, 11, "%s%c%u", generated ? library + 4 : stem, 'A' + drive / 10, drive % 10);
}

struct identity drive_identity(const struct library_settings *settings, unsigned drive)
{
    const struct drive_settings *own = &settings->drives[drive];
    char derived[11];
    derive_serial(settings, drive, derived);
    struct identity identity = identify(settings, &own->model->device, &own->overrides,
                                        own->overrides.serial[0] ? own->overrides.serial : derived);
    identity.address = settings->first[ELEMENT_DRIVE] + drive;
    identity.transport_type = own->model->transport_type;
    return identity;
}
