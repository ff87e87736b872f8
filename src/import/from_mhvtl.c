/* Turns mhVTL's device.conf and library_contents.N into settings. */
#include "vsmc/import.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

enum { FILE_MAX = 16 * MIB, DEVICES_MAX = 1024, MHVTL_DRIVE_SLOT_MAX = DRIVES_MAX };

struct device {
    bool is_library;
    unsigned number, library, slot, line;
    struct identity_overrides overrides;
    char left_out[200]; /* the keys for which vsmc has no setting */
};

struct import {
    const char *file;
    unsigned line;
    struct error *error;
    struct device *devices;
    size_t count;
    const struct device *library;
    struct imported_inventory *inventory;
    FILE *out;
    uint8_t seen[ELEMENT_TYPES][UINT16_MAX + 1];
};

static bool refuse(struct import *import, const char *problem)
{
    return FAIL_USAGE(import->error, "%s:%u: %s", import->file, import->line, problem);
}

static char *trim(char *text)
{
    size_t length = strlen(text += strspn(text, " \t"));
    while (length > 0 && isspace((unsigned char)text[length - 1]))
        text[--length] = '\0';
    return text;
}

/* Calls `read` with each line's key and value, which lie before and after its first colon. */
static bool read_lines(struct import *import, const char *file, const char *text,
                       bool (*read)(struct import *, char *, char *))
{
    AUTO_FREE char *copy = xstrdup(text);
    import->file = file;
    import->line = 0;
    for (char *rest = copy; rest;) {
        char *value = trim(strsep(&rest, "\n"));
        import->line++;
        if (!value[0] || value[0] == '#')
            continue;
        char *key = trim(strsep(&value, ":"));
        if (!value)
            return refuse(import, "expected a key, a colon and a value");
        if (!read(import, key, trim(value)))
            return false;
    }
    return true;
}

static bool take_number(const char *text, unsigned max, unsigned *number)
{
    text += strspn(text, " \t");
    unsigned long value = strtoul(text, NULL, 10);
    *number = (unsigned)value;
    return isdigit((unsigned char)*text) && value <= max;
}

static bool take_text(struct import *import, const char *value, char *field, size_t size)
{
    if (value[0] && !label_is_legal(value))
        return refuse(import, "use at most 32 printable ASCII characters");
    if (!text_format(field, size, "%s", value))
        settings_write_comment(
            import->out, "%s:%u: \"%s\" is cut to the %zu characters that INQUIRY has room for.",
            import->file, import->line, value, size - 1);
    return true;
}

static bool take_naa(struct import *import, const char *value, uint64_t *naa)
{
    unsigned digits = 0;
    for (*naa = 0; *value == ':' || hex_digit(*value) >= 0; value++)
        if (*value != ':' && digits++ < 16)
            *naa = *naa << 4 | (unsigned)hex_digit(*value);
    /* mhVTL reports an NAA name's first digit as 5, whatever the file says. */
    *naa = (*naa & UINT64_MAX >> 4) | UINT64_C(5) << 60;
    return (digits == 16 && !*value) || refuse(import, "an NAA name has eight bytes in hex");
}

static bool read_device_key(struct import *import, struct device *device, const char *key,
                            const char *value)
{
    struct identity_overrides *overrides = &device->overrides;
    if (strcasecmp(key, "Vendor identification") == 0)
        return take_text(import, value, overrides->vendor, sizeof overrides->vendor);
    if (strcasecmp(key, "Product identification") == 0)
        return take_text(import, value, overrides->product, sizeof overrides->product);
    if (strcasecmp(key, "Product revision level") == 0)
        return take_text(import, value, overrides->revision, sizeof overrides->revision);
    if (strcasecmp(key, "Unit serial number") == 0)
        return take_text(import, value, overrides->serial, sizeof overrides->serial);
    if (strcasecmp(key, "NAA") == 0)
        return take_naa(import, value, &overrides->naa);
    if (strcasecmp(key, "Library ID") != 0) {
        TEXT_APPEND(device->left_out, "%s%.40s", device->left_out[0] ? ", " : "", key);
        return true;
    }
    const char *slot = strcasestr(value, "Slot:");
    return (take_number(value, UINT16_MAX, &device->library) && slot &&
            take_number(slot + strlen("Slot:"), MHVTL_DRIVE_SLOT_MAX, &device->slot) &&
            device->slot > 0) ||
           refuse(import, "expected \"Library ID: N Slot: M\", with M from 1 to 240");
}

static bool read_device_line(struct import *import, char *key, char *value)
{
    bool is_library = strcasecmp(key, "Library") == 0;
    if (!is_library && strcasecmp(key, "Drive") != 0)
        return import->count == 0 ||
               read_device_key(import, &import->devices[import->count - 1], key, value);
    if (import->count == DEVICES_MAX)
        return refuse(import, "there are too many devices");
    struct device *device = &import->devices[import->count++];
    *device = (struct device){is_library, .library = UNSET, .line = import->line};
    return take_number(value, UINT16_MAX, &device->number) ||
           refuse(import, "expected the device's number after the colon");
}

static bool choose_library(struct import *import, unsigned number)
{
    char numbers[200] = "";
    unsigned libraries = 0;
    for (const struct device *device = import->devices; device < import->devices + import->count;
         device++) {
        if (!device->is_library)
            continue;
        TEXT_APPEND(numbers, "%s%u", libraries++ ? ", " : "", device->number);
        if (!import->library && (number == UNSET || number == device->number))
            import->library = device;
    }
    if (libraries == 0)
        return FAIL_USAGE(import->error, "%s has no line that starts with \"Library:\"",
                          import->file);
    if (!import->library)
        return FAIL_USAGE(import->error, "%s has no library %u, only %s", import->file, number,
                          numbers);
    if (libraries > 1)
        settings_write_comment(import->out, "This is library %u. --library chooses among %s.",
                               import->library->number, numbers);
    return true;
}

static bool add_drives(struct import *import)
{
    struct imported_inventory *inventory = import->inventory;
    for (const struct device *device = import->devices; device < import->devices + import->count;
         device++) {
        if (device->is_library || device->library != import->library->number)
            continue;
        struct imported_drive *drive = &inventory->drives[device->slot - 1];
        import->line = device->line;
        if (drive->model)
            return refuse(import, "an earlier drive has the same slot in the library");
        const struct drive_model *model =
            drive_model_resembling(device->overrides.vendor, device->overrides.product);
        *drive = (struct imported_drive){model ? model : drive_model_named(DEFAULT_DRIVE_MODEL), "",
                                         device->overrides};
        inventory->count[ELEMENT_DRIVE] = MAX(inventory->count[ELEMENT_DRIVE], device->slot);
        if (strcmp(drive->model->device.product, device->overrides.product) != 0)
            settings_write_comment(import->out, "Drive %u keeps the name %s, and behaves as %s.",
                                   device->slot - 1, device->overrides.product,
                                   drive->model->device.name);
        if (device->left_out[0])
            settings_write_comment(import->out, "Not carried over for drive %u: %s.",
                                   device->slot - 1, device->left_out);
    }
    return true;
}

/* Reads a line such as "Slot 3: E01003L8". To mhVTL, a barcode that starts with W is WORM, and one
 * that starts with NOBAR is unreadable. */
static bool read_contents_line(struct import *import, char *key, char *value)
{
    static const char *const words[] = {[ELEMENT_ROBOT] = "Picker",
                                        [ELEMENT_SLOT] = "Slot",
                                        [ELEMENT_MAILSLOT] = "MAP",
                                        [ELEMENT_DRIVE] = "Drive"};
    struct imported_inventory *inventory = import->inventory;
    enum element_type type = ELEMENT_ROBOT;
    unsigned number = 0;
    if (strcasecmp(key, "VERSION") == 0)
        return true;
    while (type < ELEMENT_TYPES && strncasecmp(key, words[type], strlen(words[type])) != 0)
        type++;
    if (type == ELEMENT_TYPES ||
        !take_number(key + strlen(words[type]), type == ELEMENT_DRIVE ? DRIVES_MAX : UINT16_MAX,
                     &number) ||
        number == 0)
        return refuse(import, "expected Slot, MAP, Drive or Picker, and its number from 1");
    if (import->seen[type][number]++)
        return refuse(import, "this element is listed twice");
    inventory->count[type] = MAX(inventory->count[type], number);
    size_t length = strcspn(value, " \t#");
    const char *rest = value + length + strspn(value + length, " \t");
    if (*rest && *rest != '#')
        settings_write_comment(import->out, "%s %u: like mhVTL, this ignores \"%.40s\".",
                               words[type], number, rest);
    value[length] = '\0';
    if (!value[0] || type == ELEMENT_ROBOT)
        return true;
    if (type == ELEMENT_DRIVE) { /* older files give the drive's serial here */
        char *serial = inventory->drives[number - 1].overrides.serial;
        return serial[0] || take_text(import, value, serial, SERIAL_MAX + 1);
    }
    struct imported_cartridge cartridge = {{type, number - 1}, .worm = value[0] == 'W'};
    if (!text_starts(value, "NOBAR") &&
        !take_text(import, value, cartridge.label, sizeof cartridge.label))
        return false;
    imported_add(inventory, &cartridge);
    return true;
}

static void write_library(const struct import *import)
{
    const struct identity_overrides *overrides = &import->library->overrides;
    const struct profile *profile = profile_resembling(overrides->vendor, overrides->product);
    FILE *out = import->out;
    if (import->inventory->count[ELEMENT_ROBOT] > 1)
        settings_write_comment(out, "Its %u pickers become one.",
                               import->inventory->count[ELEMENT_ROBOT]);
    if (import->library->left_out[0])
        settings_write_comment(out, "Not carried over for the changer: %s.",
                               import->library->left_out);
    fputs("# Not carried over: the SCSI addresses, as each device is a LUN of one target here;\n"
          "# the data on the cartridges, which start blank; their size, which is a real one's;\n"
          "# and the places that a .persist file remembers.\n",
          out);
    if (profile->device.serial_suffix[0])
        fprintf(
            out,
            "profile = { name = \"mhvtl\"; like = \"%s\"; serial_suffix = \"\"; };\nlibrary = {",
            profile->device.name);
    else
        fprintf(out, "library = { profile = \"%s\";", profile->device.name);
    imported_write_shape(import->inventory, profile, out);
    fputs("\n           ", out);
    settings_write_text(out, "vendor", overrides->vendor);
    settings_write_text(out, "product", overrides->product);
    settings_write_text(out, "revision", overrides->revision);
    settings_write_text(out, "serial", overrides->serial);
    if (overrides->naa)
        fprintf(out, " naa = \"%016llx\";", (unsigned long long)overrides->naa);
    fputs(" };\n", out);
}

static bool convert(struct import *import, const char *folder, const char *devices,
                    const char *contents, unsigned number)
{
    AUTO_FREE char *devices_path = xprintf("%s/device.conf", folder);
    AUTO_FREE char *devices_text =
        devices ? xstrdup(devices) : text_file_read(devices_path, FILE_MAX, import->error);
    if (!devices_text || !read_lines(import, devices_path, devices_text, read_device_line) ||
        !choose_library(import, number) || !add_drives(import))
        return false;
    AUTO_FREE char *path = xprintf("%s/library_contents.%u", folder, import->library->number);
    AUTO_FREE char *text =
        devices ? xstrdup(contents ? contents : "") : text_file_read(path, FILE_MAX, import->error);
    if (!text || !read_lines(import, path, text, read_contents_line))
        return false;
    const unsigned *count = import->inventory->count;
    if (count[ELEMENT_SLOT] == 0 || count[ELEMENT_DRIVE] == 0 ||
        count[ELEMENT_SLOT] + count[ELEMENT_MAILSLOT] + count[ELEMENT_DRIVE] >= UINT16_MAX)
        return FAIL_USAGE(import->error,
                          "%s: a library needs a slot, a drive, and at most 65535 elements", path);
    write_library(import);
    imported_write(import->inventory, import->out);
    return true;
}

static char *import_from(const char *folder, const char *devices, const char *contents,
                         unsigned number, struct error *error)
{
    char *settings = NULL;
    size_t size;
    AUTO_FREE struct import *import = xcalloc(1, sizeof *import);
    import->error = error;
    import->devices = xcalloc(DEVICES_MAX, sizeof *import->devices);
    import->inventory = xcalloc(1, sizeof *import->inventory);
    import->out = xmemstream(&settings, &size);
    bool good = convert(import, folder, devices, contents, number);
    fclose(import->out);
    imported_free(import->inventory);
    free(import->devices);
    if (good)
        return settings;
    free(settings);
    return NULL;
}

char *settings_from_mhvtl(const char *folder, unsigned number, struct error *error)
{
    return import_from(folder, NULL, NULL, number, error);
}

char *settings_from_mhvtl_texts(const char *devices, const char *contents, unsigned number,
                                struct error *error)
{
    return import_from(".", devices, contents, number, error);
}
