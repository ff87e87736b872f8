/* Settings, and the other text that people write for vsmc. docs/settings.md lists every key. */
#ifndef VSMC_CONFIG_H
#define VSMC_CONFIG_H

#include "vsmc/faults.h"
#include "vsmc/inventory.h"
#include "vsmc/portal.h"

#define ORIGIN_SIZE 256
#define HEX_FILE_MAX (32 * MIB)

/* One entry of `cartridges`. */
struct cartridge_spec {
    char barcode[BARCODE_MAX + 1];
    unsigned slot, mailslot, drive, source, count, uses; /* UNSET if not given */
    uint64_t capacity;
    bool worm, protect;
    bool imported; /* if it is in a mail slot, the operator put it there */
    struct label_spec {
        bool absent;
        char text[BARCODE_MAX + 1]; /* empty for the barcode */
    } label;
    char alternate_tag[BARCODE_MAX + 1];
    const char *image; /* the path of a disc's content, or NULL */
};
#define UNSET UINT32_MAX

/* A fault rule, or with `flaw` set a physical fault. */
struct fault_spec {
    char origin[ORIGIN_SIZE]; /* where it was written, for messages */
    struct fault rule;
    enum physical_kind physical;
    char barcode[BARCODE_MAX + 1];
    unsigned partition;
    uint64_t block;
    unsigned actions;
    bool has_rule_options;
};

enum fabric { FABRIC_LOOPBACK, FABRIC_ISCSI, FABRIC_FC, FABRIC_QLA2XXX, FABRIC_EFCT };
#define EXPORT_HOSTS_MAX 64

struct lio_export {
    unsigned fabric, hosts;
    char portal[ADDRESS_TEXT_SIZE], name[ISCSI_NAME_SIZE], wwpn[32];
    struct names initiators;
};

/* Memory that is freed all at once. */
struct pool {
    void **list;
    size_t count;
};

struct config {
    struct library_settings library; /* an empty serial stands for the state directory's */
    unsigned sync;                   /* enum sync_mode */
    char group[64];
    struct portal_settings iscsi;
    char http_listen[ADDRESS_TEXT_SIZE];
    struct cartridge_spec *initial_cartridges;
    struct fault_spec *faults;
    struct lio_export *exports;
    unsigned initial_cartridge_count, fault_count, export_count;
    bool given;       /* there was a file or a --set */
    struct pool pool; /* holds its own profile and drive models */
};

struct config_source {
    const char *path; /* may be NULL */
    const char *text; /* if given, stands for that file's content */
    const char *const *sets;
    size_t set_count;
};

/* Checks everything that can be checked without the state directory. */
struct config *config_load(const struct config_source *source, struct error *error);
void config_free(struct config *config);
#define DEFAULT_PROFILE "generic"
#define DEFAULT_DRIVE_MODEL "ibm-lto8"

/* The built-in ones, in order of their names, and NULL past the last. Each is read when it is first
 * asked for, so only the thread that reads the settings may ask. Names match in any letter case. */
const struct profile *profile_at(size_t index);
const struct profile *profile_named(const char *name);
const struct drive_model *drive_model_at(size_t index);
const struct drive_model *drive_model_named(const char *name);
/* The file of a profile or a drive model, or NULL. */
const char *builtin_text(const char *name);

/* Puts the `cartridges` into a library. One that it has already keeps its place and its barcode. */
void config_add_initial_cartridges(const struct config *config, struct library *library);
/* Calls `visit` for each disc in the list, until it fails. config_add_initial_cartridges() leaves
 * their capacity 0.
 */
bool config_each_disc(const struct config *config,
                      bool (*visit)(const char *barcode, const char *image, void *context),
                      void *context);
/* A new cartridge as an entry describes it, on the shelf. */
struct cartridge cartridge_from_spec(const struct cartridge_spec *spec, const char *barcode,
                                     const struct drive_model *model);

const char *fabric_name(size_t index);
/* Also brings names and WWPNs into the form that LIO wants. */
bool export_check(struct lio_export *export, struct error *error);
void names_add(struct names *names, const char *name);
void names_free(struct names *names);

struct fault_spec fault_spec_empty(void);
/* Keys are the options of `vsmc fault add`. "reply" takes the hex itself. */
bool fault_spec_set(struct fault_spec *spec, const char *key, const char *value,
                    struct error *error);
bool fault_spec_check(const struct fault_spec *spec, struct error *error);
/* Bytes as sg3_utils' --hex prints them. The caller frees them. */
uint8_t *hex_parse(const char *text, size_t *size, struct error *error);

/* A whole text file, or standard input for "-", as UTF-8 with plain line ends. */
char *text_file_read(const char *path, size_t limit, struct error *error);

#endif
