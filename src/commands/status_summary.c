/* Fetches the library's status. There may be very many slots, so for each of them it keeps only
 * what `vsmc status` shows. */
#include "internal.h"

#include <stdlib.h>

static struct slot_summary summarize(struct span cartridge)
{
    struct slot_summary summary = {.barcode = ""};
    struct span rest = span_inside(cartridge);
    for (struct span key, value; span_next(&rest, &key) && span_next(&rest, &value);) {
        if (span_is(key, "barcode"))
            span_copy(value, summary.barcode, sizeof summary.barcode);
        summary.cleaner |= span_is(key, "kind") && span_is(value, "cleaner");
    }
    return summary;
}

static size_t count_elements(struct span array)
{
    size_t count = 0;
    for (struct span rest = span_inside(array), element; span_next(&rest, &element);)
        count++;
    return count;
}

static void read_slots(struct span array, struct slot_list *list)
{
    list->slots = xrealloc(list->slots, count_elements(array), sizeof *list->slots);
    list->count = 0;
    for (struct span slots = span_inside(array), slot; span_next(&slots, &slot); list->count++) {
        struct span rest = span_inside(slot);
        struct span cartridge = {0};
        for (struct span key, value; span_next(&rest, &key) && span_next(&rest, &value);)
            if (span_is(key, "cartridge"))
                cartridge = value;
        list->slots[list->count] = summarize(cartridge);
    }
}

static void mark_magazines(struct status_summary *summary)
{
    const json_t *magazines = json_object_get(summary->rest, "magazines");
    const json_t *out = json_object_get(magazines, "out");
    size_t size = (size_t)number_of(magazines, "size");
    for (size_t i = 0; i < json_array_size(out); i++) {
        size_t end = (size_t)json_integer_value(json_array_get(out, i)) * size;
        for (size_t slot = end - size; slot < MIN(end, summary->storage.count); slot++)
            summary->storage.slots[slot].out = true;
    }
}

bool summary_fetch(struct invocation *call, struct status_summary *summary)
{
    *summary = (struct status_summary){json_object()};
    AUTO_FREE char *text = request_text(call, "status", NULL, NULL);
    if (!text)
        return false;
    struct span rest = span_inside(span_of(text));
    for (struct span key, value; span_next(&rest, &key) && span_next(&rest, &value);) {
        char name[32];
        span_copy(key, name, sizeof name);
        if (span_is(key, "slots") || span_is(key, "mailslots"))
            read_slots(value, span_is(key, "slots") ? &summary->storage : &summary->mail);
        else if (span_is(key, "shelf"))
            summary->shelved = count_elements(value);
        else if (json_object_set_new(summary->rest, name,
                                     json_loadb(value.at, (size_t)(value.end - value.at),
                                                JSON_DECODE_ANY, NULL)) != 0)
            return FAIL(&call->error, "can't read \"%s\" in the library's answer", name);
    }
    mark_magazines(summary);
    return true;
}

void summary_free(struct status_summary *summary)
{
    json_decref(summary->rest);
    free(summary->storage.slots);
    free(summary->mail.slots);
}
