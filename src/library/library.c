/* The library's shape: its elements, their addresses and their names. */
#include "internal.h"

#include <search.h>
#include <stdlib.h>
#include <string.h>

struct library *library_create(const struct library_settings *settings)
{
    struct library *library = xcalloc(1, sizeof *library);
    library->settings = *settings;
    library->frame.modes = settings->modes;
    for (int type = ELEMENT_ROBOT; type < ELEMENT_TYPES; type++)
        library->elements[type] = xcalloc(settings->count[type], sizeof(struct element));
    library->drive_elements =
        xcalloc(settings->count[ELEMENT_DRIVE], sizeof *library->drive_elements);
    library->magazine_out = xcalloc(library_magazines(settings), sizeof(bool));
    return library;
}

void library_destroy(struct library *library)
{
    if (!library)
        return;
    library_accept(library);
    tdestroy(library->catalog, free);
    for (int type = ELEMENT_ROBOT; type < ELEMENT_TYPES; type++)
        free(library->elements[type]);
    free(library->drive_elements);
    free(library->cleaners);
    free(library->magazine_out);
    free(library->journal.changes);
    free(library->journal.saved);
    free(library);
}

bool place_equal(struct place a, struct place b)
{
    return a.type == b.type && a.index == b.index;
}

struct place library_resolve(const struct library_settings *settings, unsigned address)
{
    for (enum element_type type = ELEMENT_ROBOT; type < ELEMENT_TYPES; type++) {
        unsigned first = settings->first[type];
        if (address >= first && address - first < settings->count[type])
            return (struct place){type, address - first};
    }
    return NOWHERE;
}

unsigned library_magazines(const struct library_settings *settings)
{
    return (settings->count[ELEMENT_SLOT] + settings->magazine_size - 1) / settings->magazine_size;
}

bool library_slot_is_out(const struct library *library, unsigned slot)
{
    return library->magazine_out[slot / library->settings.magazine_size];
}

void place_describe(struct place place, char *out, size_t size)
{
    switch (place.type) {
    case ELEMENT_SLOT:
        text_format(out, size, "slot %u", place.index + 1);
        break;
    case ELEMENT_MAILSLOT:
        text_format(out, size, "mail slot %u", place.index + 1);
        break;
    case ELEMENT_DRIVE:
        text_format(out, size, "drive %u", place.index);
        break;
    case ELEMENT_ROBOT:
        text_format(out, size, "the robot");
        break;
    default:
        text_format(out, size, "the shelf");
    }
}
