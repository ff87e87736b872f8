/* The `vsmc fault` requests. Rules live in the target, and physical faults in the library. Both
 * take their numbers from one sequence. */
#include "internal.h"

#include <inttypes.h>
#include <stdlib.h>

/* If the same fault is there already, this gives its number and adds nothing. Physical faults are
 * stored, and those in the settings are added again at every start. */
static bool add_physical_fault(struct library *library, const struct fault_spec *spec, unsigned *id,
                               struct error *error)
{
    struct physical_fault physical = {*id, spec->physical, library_find(library, spec->barcode),
                                      spec->partition, spec->block};
    if (!physical.cartridge && physical.kind != PHYSICAL_JAM)
        return FAIL(error, "there is no cartridge %s", spec->barcode);
    for (const struct physical_fault *old = library->physical_faults.list;
         old < library->physical_faults.list + library->physical_faults.count; old++) {
        if (old->kind == physical.kind && old->cartridge == physical.cartridge &&
            old->partition == physical.partition && old->block == physical.block) {
            *id = old->id;
            return true;
        }
    }
    return library_add_fault(library, physical) ||
           FAIL(error, "there are %d physical faults already; clear some", PHYSICAL_FAULTS_MAX);
}

bool daemon_add_fault(struct daemon *daemon, const struct fault_spec *spec, unsigned *id,
                      struct error *error)
{
    struct fault rule = spec->rule;
    *id = rule.id = daemon->last_fault_id + 1;
    bool added = spec->physical ? add_physical_fault(daemon->chassis.library, spec, id, error)
                                : target_add_fault(daemon->chassis.target, &rule, error);
    if (added)
        daemon->last_fault_id = MAX(daemon->last_fault_id, *id);
    return added;
}

static bool read_spec(struct request *request, struct fault_spec *spec)
{
    const char *key;
    json_t *value;
    json_object_foreach (request->options, key, value) {
        const char *text = json_is_string(value) ? json_string_value(value) : "";
        if (!fault_spec_set(spec, key, text, request->error)) {
            error_prefix(request->error, "--%.20s %.64s", key, text);
            return false;
        }
    }
    return fault_spec_check(spec, request->error);
}

bool do_fault_add(struct request *request)
{
    struct fault_spec spec = fault_spec_empty();
    unsigned id = 0;
    bool added = read_spec(request, &spec);
    if (added) {
        chassis_lock(request->chassis);
        added = request_is_wanted(request) &&
                daemon_add_fault(request->daemon, &spec, &id, request->error);
        if (added && !spec.physical) /* a rule acts at once, and no commit could take it back */
            chassis_finish(request->chassis, NULL);
        else
            added = request_conclude(request, added);
    }
    free(spec.rule.reply);
    if (added)
        fprintf(request->out, "{\"id\": %u}\n", id);
    return added;
}

static json_t *describe_rule(const struct fault *rule)
{
    static const char *const actions[] = {"sense", "status", "reply", "truncate",
                                          "delay", "hang",   "drop"};
    char value[32] = "";
    if (rule->action == FAULT_SENSE)
        TEXT_APPEND(value, "%X/%02X/%02X", rule->sense.key, rule->sense.code >> 8,
                    rule->sense.code & 0xff);
    else if (rule->action == FAULT_STATUS)
        TEXT_COPY(value, status_name(rule->status));
    else if (rule->action < FAULT_HANG)
        TEXT_APPEND(value, "%" PRIu64 " %s", rule->amount,
                    rule->action == FAULT_DELAY ? "ms" : "bytes");
    char op[sizeof rule->op];
    TEXT_COPY(op, rule->op);
    text_make_printable(op);
    return json_pack("{s:I, s:s, s:s, s:s?, s:s, s:o, s:s?, s:I, s:I, s:b, s:I, s:I}", "id",
                     (json_int_t)rule->id, "kind", "rule", "action", actions[rule->action], "value",
                     value[0] ? value : NULL, "op", op, "lun",
                     rule->lun == ALL_LUNS ? json_null() : json_integer(rule->lun), "host",
                     rule->host[0] ? rule->host : NULL, "skip", (json_int_t)rule->skip, "times",
                     (json_int_t)rule->times, "applied", rule->applied, "seen",
                     (json_int_t)rule->seen, "hits", (json_int_t)rule->hits);
}

static json_t *describe_physical_fault(const struct physical_fault *physical)
{
    static const char *const actions[] = {[PHYSICAL_JAM] = "jam",
                                          [PHYSICAL_UNREADABLE] = "unreadable",
                                          [PHYSICAL_STUCK] = "stuck",
                                          [PHYSICAL_BAD_BLOCK] = "bad-block"};
    char value[80];
    TEXT_COPY(value, physical->cartridge ? physical->cartridge->barcode : "");
    if (physical->kind == PHYSICAL_BAD_BLOCK)
        TEXT_APPEND(value, ":%u:%" PRIu64, physical->partition, physical->block);
    return json_pack("{s:I, s:s, s:s, s:s?}", "id", (json_int_t)physical->id, "kind", "physical",
                     "action", actions[physical->kind], "value", value[0] ? value : NULL);
}

json_t *describe_faults(struct daemon *daemon)
{
    const struct physical_faults *physical_faults = &daemon->chassis.library->physical_faults;
    unsigned count;
    AUTO_FREE struct fault *rules = target_faults(daemon->chassis.target, &count);
    json_t *list = json_array();
    for (unsigned rule = 0, physical = 0; rule < count || physical < physical_faults->count;) {
        bool rule_first = physical == physical_faults->count ||
                          (rule < count && rules[rule].id < physical_faults->list[physical].id);
        json_array_append_new(
            list, rule_first ? describe_rule(&rules[rule++])
                             : describe_physical_fault(&physical_faults->list[physical++]));
    }
    return list;
}

bool do_fault_list(struct request *request)
{
    chassis_lock(request->chassis);
    json_t *list = describe_faults(request->daemon);
    chassis_unlock(request->chassis);
    answer_emit(request->out, list);
    fputc('\n', request->out);
    return true;
}

bool do_fault_clear(struct request *request)
{
    uint64_t id = 0;
    if (request_word_count(request) > 0 &&
        (!parse_number(request_word(request, 0), UINT32_MAX, &id) || id == 0))
        return FAIL_USAGE(request->error,
                          "\"%.40s\" is not a fault's number; see `vsmc fault list`",
                          request_word(request, 0));
    /* The rules are cleared after the commit, as they couldn't be brought back if it failed. */
    unsigned cleared = library_clear_faults(chassis_lock(request->chassis), (unsigned)id);
    if (!request_conclude(request, true))
        return false;
    cleared += target_clear_faults(request->chassis->target, (unsigned)id);
    return cleared > 0 || id == 0 || FAIL(request->error, "there is no fault %" PRIu64, id);
}
