/* Reads the settings, and the other text that people write for vsmc: profiles, drive models, faults
 * and exports. docs/settings.md lists every key. */
#ifndef VSMC_CONFIG_H
#define VSMC_CONFIG_H

#include "vsmc/faults.h"
#include "vsmc/inventory.h"
#include "vsmc/portal.h"

#define ORIGIN_SIZE 256
#define HEX_FILE_MAX (32 * MIB)

/* One entry of the `cartridges` list. */
struct cartridge_spec {
    char barcode[BARCODE_MAX + 1];
    unsigned slot, mailslot, drive, source, count, uses; /* UNSET if not given */
    uint64_t capacity;
    bool worm, protect;
    bool imported; /* if it is in a mail slot, the operator put it there */
    struct label_spec {
        bool absent;
        char text[BARCODE_MAX + 1]; /* empty if the label is the barcode */
    } label;
    char alternate_tag[BARCODE_MAX + 1];
    const char *image; /* the path of a disc's content, or NULL */
};
#define UNSET UINT32_MAX

/* A fault as it was written: a fault rule, or a physical fault if `physical` is set. */
struct fault_spec {
    char origin[ORIGIN_SIZE]; /* where it was written, for messages */
    struct fault rule;
    enum physical_kind physical;
    char barcode[BARCODE_MAX + 1];
    unsigned partition;
    uint64_t block;
    /* How many actions and physical faults were given. A valid fault has exactly one. */
    unsigned actions;
    /* Whether op, lun, host, skip, times or applied was given. Only a rule may have those. */
    bool has_rule_options;
};

enum fabric { FABRIC_LOOPBACK, FABRIC_ISCSI, FABRIC_FC, FABRIC_QLA2XXX, FABRIC_EFCT };
#define EXPORT_HOSTS_MAX 64

/* One export through LIO. `fabric` is an enum fabric. `hosts` is for loopback only, `portal` and
 * `name` for iSCSI, and `wwpn` for the FC fabrics. */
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
    struct library_settings library; /* an empty serial means the state directory's serial */
    unsigned sync;                   /* enum sync_mode */
    char group[64];
    struct portal_settings iscsi;
    char http_listen[ADDRESS_TEXT_SIZE];
    struct cartridge_spec *initial_cartridges;
    struct fault_spec *faults;
    struct lio_export *exports;
    unsigned initial_cartridge_count, fault_count, export_count;
    bool given;       /* a settings file or a --set was given */
    struct pool pool; /* owns what the settings point to, such as their profile and models */
};

struct config_source {
    const char *path; /* the settings file, or NULL for none */
    const char *text; /* if not NULL, it is used instead of reading that file */
    /* The arguments of --set, each KEY=VALUE. */
    const char *const *sets;
    size_t set_count;
};

/* Reads the settings, and checks everything that can be checked without the state directory.
 * Returns NULL on failure. The caller frees the result with config_free(). */
struct config *config_load(const struct config_source *source, struct error *error);
void config_free(struct config *config);
#define DEFAULT_PROFILE "generic"
#define DEFAULT_DRIVE_MODEL "ibm-lto8"

/* The built-in profiles and drive models. An index counts in the order of their names, and a name
 * matches in any letter case. The result is NULL if there is no such one. Each is parsed on first
 * use, without a lock, so only the thread that reads the settings may call these. */
const struct profile *profile_at(size_t index);
const struct profile *profile_named(const char *name);
const struct drive_model *drive_model_at(size_t index);
const struct drive_model *drive_model_named(const char *name);
/* Returns the text of a built-in profile's or drive model's file, or NULL for an unknown name. */
const char *builtin_text(const char *name);

/* Adds the `cartridges` list to a library. A cartridge that the library already has keeps its place
 * and its barcode: an entry with that barcode is ignored, and an entry for that place goes to the
 * first free slot, or else to the shelf. */
void config_add_initial_cartridges(const struct config *config, struct library *library);
/* Calls `visit` for each disc in the `cartridges` list, and returns false as soon as `visit` does.
 * config_add_initial_cartridges() doesn't open the images, so it leaves each disc's capacity 0. */
bool config_each_disc(const struct config *config,
                      bool (*visit)(const char *barcode, const char *image, void *context),
                      void *context);
/* Returns a new cartridge as `spec` describes it. Its place is the shelf. */
struct cartridge cartridge_from_spec(const struct cartridge_spec *spec, const char *barcode,
                                     const struct drive_model *model);

/* Returns the name of an enum fabric, or NULL past the last. */
const char *fabric_name(size_t index);
/* Checks that an export has just the fields that its fabric takes. It also rewrites the portal's
 * address and the WWPNs in the form that LIO wants, and gives loopback at least one host. */
bool export_check(struct lio_export *export, struct error *error);
/* Appends a copy of `name`. */
void names_add(struct names *names, const char *name);
void names_free(struct names *names);

/* Returns the defaults for fault_spec_set() to change: a rule for all LUNs that acts once. */
struct fault_spec fault_spec_empty(void);
/* Sets one key of a fault. The keys are the options of `vsmc fault add`. The value of "reply" is
 * the hex itself and not a file's name, and the caller frees the resulting spec->rule.reply. */
bool fault_spec_set(struct fault_spec *spec, const char *key, const char *value,
                    struct error *error);
/* Checks that the keys that were set make exactly one complete fault. */
bool fault_spec_check(const struct fault_spec *spec, struct error *error);
/* Parses bytes in hex, as sg3_utils' --hex prints them. Returns NULL on failure. The caller frees
 * the result. */
uint8_t *hex_parse(const char *text, size_t *size, struct error *error);

/* Reads a whole text file, or standard input for "-", and returns it as UTF-8 with LF line ends.
 * Returns NULL on failure, as when it has more than `limit` bytes. The caller frees the result. */
char *text_file_read(const char *path, size_t limit, struct error *error);

#endif
