/* Reads and checks a fault, from the command line or the `faults` list. */
#include "internal.h"

#include <inttypes.h>
#include <stdlib.h>

struct fault_spec fault_spec_empty(void)
{
    return (struct fault_spec){.rule = {.lun = ALL_LUNS, .times = 1}};
}

static bool number(const char *value, uint64_t max, uint64_t *out, struct error *error)
{
    return parse_number(value, max, out) ||
           FAIL_USAGE(error, "use a whole number from 0 to %" PRIu64, max);
}

static bool set_sense(struct fault *rule, const char *value, struct error *error)
{
    struct sense_code sense;
    bool good = parse_sense(value, &sense);
    rule->sense = (struct sense){sense.key, sense.code};
    return good || FAIL_USAGE(error, "use key/ASC/ASCQ in hex, such as 4/15/01");
}

static bool set_status(struct fault *rule, const char *value, struct error *error)
{
    static const struct {
        const char *name;
        uint8_t status;
    } statuses[] = {{"busy", STATUS_BUSY},
                    {"conflict", STATUS_RESERVATION_CONFLICT},
                    {"task-set-full", STATUS_TASK_SET_FULL}};
    FOR_EACH (row, statuses)
        if (strcasecmp(row->name, value) == 0)
            rule->status = row->status;
    return rule->status || FAIL_USAGE(error, "use busy, conflict or task-set-full");
}

static bool set_reply(struct fault *rule, const char *value, struct error *error)
{
    size_t size = 0;
    free(rule->reply);
    rule->reply = hex_parse(value, &size, error);
    rule->amount = size;
    return rule->reply != NULL;
}

static bool set_action(struct fault_spec *spec, enum fault_action action, const char *value,
                       struct error *error)
{
    struct fault *rule = &spec->rule;
    rule->action = action;
    spec->actions++;
    switch (action) {
    case FAULT_SENSE:
        return set_sense(rule, value, error);
    case FAULT_STATUS:
        return set_status(rule, value, error);
    case FAULT_REPLY:
        return set_reply(rule, value, error);
    case FAULT_TRUNCATE:
        return number(value, TRANSFER_MAX, &rule->amount, error);
    case FAULT_DELAY:
        return number(value, INT32_MAX, &rule->amount, error);
    default:
        return strcmp(value, "true") == 0 || FAIL_USAGE(error, "use true, or leave it out");
    }
}

/* `value` is "true" for a jam, BARCODE:BLOCK or BARCODE:PARTITION:BLOCK for a bad block, and
 * otherwise a barcode. */
static bool set_physical_fault(struct fault_spec *spec, enum physical_kind kind, const char *value,
                               struct error *error)
{
    AUTO_FREE char *barcode = xstrdup(value);
    spec->physical = kind;
    spec->actions++;
    if (kind == PHYSICAL_JAM)
        return strcmp(value, "true") == 0 || FAIL_USAGE(error, "use true, or leave it out");
    if (kind == PHYSICAL_BAD_BLOCK) {
        char *first = strchr(barcode, ':');
        char *last = strrchr(barcode, ':');
        uint64_t partition = 0;
        if (first && last)
            *first = *last = '\0';
        if (!first || !last || !parse_number(last + 1, INT64_MAX, &spec->block) ||
            (first != last && !parse_number(first + 1, 3, &partition)))
            return FAIL_USAGE(error,
                              "use BARCODE:BLOCK or BARCODE:PARTITION:BLOCK, counting from 0");
        spec->partition = (unsigned)partition;
    }
    return barcode_check(barcode, error) && TEXT_COPY(spec->barcode, barcode);
}

enum {
    OP,
    LUN,
    HOST,
    SKIP,
    TIMES,
    APPLIED,
    FIRST_ACTION,
    FIRST_PHYSICAL = FIRST_ACTION + FAULT_DROP + 1
};
/* A key's index gives its meaning, so the actions must be in the order of enum fault_action, and
 * the physical faults in that of enum physical_kind. */
static const struct key keys[] = {
    {"op"},    {"lun"},    {"host"},       {"skip"},     {"times"},     {"applied"},
    {"sense"}, {"status"}, {"reply"},      {"truncate"}, {"delay"},     {"hang"},
    {"drop"},  {"jam"},    {"unreadable"}, {"stuck"},    {"bad_block"},
};

static size_t key_index(const char *key)
{
    size_t index = 0;
    while (index < COUNT(keys) && strcmp(keys[index].name, key) != 0)
        index++;
    return index;
}

bool fault_spec_set(struct fault_spec *spec, const char *key, const char *value,
                    struct error *error)
{
    struct fault *rule = &spec->rule;
    size_t index = key_index(strcmp(key, "bad-block") == 0 ? "bad_block" : key);
    uint64_t lun = 0;
    spec->has_rule_options |= index < FIRST_ACTION;
    switch (index) {
    case OP:
        return fault_op_check(value, error) &&
               (TEXT_COPY(rule->op, value) || FAIL_USAGE(error, "that is too long"));
    case LUN:
        if (!number(value, DRIVES_MAX, &lun, error))
            return false;
        rule->lun = (unsigned)lun;
        return true;
    case HOST:
        return host_name_check(value, error) && TEXT_COPY(rule->host, value);
    case SKIP:
    case TIMES:
        return number(value, INT64_MAX, index == SKIP ? &rule->skip : &rule->times, error);
    case APPLIED:
        return parse_switch(value, &rule->applied) || FAIL_USAGE(error, "use true or false");
    case COUNT(keys):
        return FAIL_USAGE(error, "a fault has no \"%.40s\"", key);
    default:
        if (index < FIRST_PHYSICAL)
            return set_action(spec, (enum fault_action)(index - FIRST_ACTION), value, error);
        return set_physical_fault(spec, (enum physical_kind)(PHYSICAL_JAM + index - FIRST_PHYSICAL),
                                  value, error);
    }
}

bool fault_spec_check(const struct fault_spec *spec, struct error *error)
{
    if (spec->actions != 1)
        return FAIL_USAGE(
            error, "a fault needs exactly one of sense, status, reply, truncate, delay, hang, "
                   "drop, jam, unreadable, stuck and bad-block");
    if (spec->physical && spec->has_rule_options)
        return FAIL_USAGE(error, "a physical fault takes no op, lun, host, skip, times or applied");
    return spec->physical || spec->rule.op[0] ||
           FAIL_USAGE(error, "a fault rule needs an op, such as move-medium");
}

/* In a settings file, `reply` names a file, relative to the settings. */
static char *read_reply_file(struct tree *tree, const char *name, struct error *error)
{
    AUTO_FREE char *path = tree_path_to(tree, NULL, name);
    char *text = text_file_read(path, HEX_FILE_MAX, error);
    tree->reply_text += text ? strlen(text) : 0;
    return text;
}

static bool read_member(struct tree *tree, const config_setting_t *setting, struct fault_spec *spec)
{
    const char *key = config_setting_name(setting);
    char room[32];
    const char *value = setting_text(setting, room);
    struct error cause;
    if (key_index(key) == COUNT(keys))
        return tree_unknown(tree, setting, keys_nearest(key, keys, COUNT(keys)));
    if (!value)
        return tree_fail(tree, setting, "use a single value");
    if (key_index(key) == OP && config_setting_get_format(setting) == CONFIG_FORMAT_HEX &&
        value == room)
        text_format(room, sizeof room, "0x%02llx", config_setting_get_int64(setting));
    bool names_file = strcmp(key, "reply") == 0;
    AUTO_FREE char *hex = names_file ? read_reply_file(tree, value, &cause) : NULL;
    if (names_file)
        value = hex;
    return (value && fault_spec_set(spec, key, value, &cause)) ||
           tree_fail(tree, setting, "%.400s", cause.text);
}

bool read_fault(struct tree *tree, const config_setting_t *entry, struct config *config)
{
    if (!config_setting_is_group(entry) || config->fault_count == FAULTS_MAX)
        return tree_fail(tree, entry, "use up to %d groups of settings: { key = value; }",
                         FAULTS_MAX);
    config->faults = xrealloc(config->faults, config->fault_count + 1, sizeof *config->faults);
    struct fault_spec *spec = &config->faults[config->fault_count++];
    *spec = fault_spec_empty();
    tree_origin(tree, entry, spec->origin);
    for (unsigned i = 0; i < (unsigned)config_setting_length(entry); i++)
        if (!read_member(tree, config_setting_get_elem(entry, i), spec))
            return false;
    tree->reply_bytes += spec->rule.reply ? spec->rule.amount : 0;
    if (tree->reply_bytes > 4 * FAULT_REPLY_MAX || tree->reply_text > 4 * HEX_FILE_MAX)
        return tree_fail(tree, entry, "the replies may have %zu MiB in all, from %zu MiB of text",
                         4 * FAULT_REPLY_MAX / MIB, 4 * HEX_FILE_MAX / MIB);
    struct error cause;
    unsigned drives = config->library.count[ELEMENT_DRIVE];
    if (spec->rule.lun != ALL_LUNS && spec->rule.lun > drives)
        return tree_fail(tree, config_setting_get_member(entry, "lun"), "use a LUN from 0 to %u",
                         drives);
    return fault_spec_check(spec, &cause) || tree_fail(tree, entry, "%.400s", cause.text);
}
