/* Prints the library's short answers for a person: nexuses, faults and the front panel's
 * address. */
#include "internal.h"

void show_nexuses(json_t *list)
{
    int width = 4;
    size_t index;
    json_t *nexus;
    json_array_foreach (list, index, nexus)
        width = MAX(width, (int)strlen(text_of(nexus, "host")));
    paint(BOLD, "%-*s  PATH   COMMANDS  PREVENTS\n", width, "HOST");
    json_array_foreach (list, index, nexus) {
        json_t *devices = json_object_get(nexus, "prevents_devices");
        printf("%-*s  %-5s %9lld  ", width, text_of(nexus, "host"), text_of(nexus, "path"),
               number_of(nexus, "commands"));
        for (size_t i = 0; i < json_array_size(devices); i++)
            printf("%s%s", i ? ", " : "", json_string_value(json_array_get(devices, i)));
        puts(json_array_size(devices) ? "" : "-");
    }
}

static void show_rule(json_t *rule)
{
    printf(" on %s", text_of(rule, "op"));
    if (json_is_integer(json_object_get(rule, "lun")))
        printf(", lun %lld", number_of(rule, "lun"));
    if (text_of(rule, "host")[0])
        printf(", host %s", text_of(rule, "host"));
    if (number_of(rule, "skip"))
        printf(", skip %lld", number_of(rule, "skip"));
    if (flag_of(rule, "applied"))
        printf(", applied");
    printf("; hits %lld", number_of(rule, "hits"));
    if (number_of(rule, "times"))
        printf(" of %lld", number_of(rule, "times"));
}

void show_faults(json_t *list)
{
    size_t index;
    json_t *fault;
    json_array_foreach (list, index, fault) {
        const char *value = text_of(fault, "value");
        printf("%lld: %s%s%s", number_of(fault, "id"), text_of(fault, "action"),
               value[0] ? " " : "", value);
        if (text_of(fault, "op")[0])
            show_rule(fault);
        putchar('\n');
    }
}

void show_fault_added(json_t *answer)
{
    printf("%lld\n", number_of(answer, "id"));
}

void show_panel(json_t *answer)
{
    puts(text_of(answer, "url"));
}
