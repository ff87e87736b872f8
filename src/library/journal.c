/* The journal: what has changed, and how to undo it if it can't be stored. */
#include "internal.h"

#include <stdlib.h>
#include <string.h>

struct element *library_element(const struct library *library, struct place place)
{
    return &library->elements[place.type][place.index];
}

void *journal_edit(struct library *library, enum change_kind kind, void *object, size_t size)
{
    struct journal *journal = &library->journal;
    if (journal->count == journal->room) {
        journal->room = 2 * journal->room + 32;
        journal->changes = xrealloc(journal->changes, journal->room, sizeof *journal->changes);
    }
    if (journal->saved_size + size > journal->saved_room) {
        journal->saved_room = 2 * (journal->saved_size + size);
        journal->saved = xrealloc(journal->saved, journal->saved_room, 1);
    }
    memcpy(journal->saved + journal->saved_size, object, size);
    journal->changes[journal->count++] = (struct change){kind, object, size, journal->saved_size};
    journal->saved_size += size;
    return object;
}

struct cartridge *edit_cartridge(struct library *library, struct cartridge *cartridge)
{
    return journal_edit(library, CHANGE_CARTRIDGE, cartridge, sizeof *cartridge);
}

struct element *edit_element(struct library *library, struct place place)
{
    return journal_edit(library, CHANGE_VOLATILE, library_element(library, place),
                        sizeof(struct element));
}

struct drive_element *edit_drive_element(struct library *library, unsigned drive,
                                         enum change_kind kind)
{
    return journal_edit(library, kind, &library->drive_elements[drive],
                        sizeof(struct drive_element));
}

struct frame *edit_frame(struct library *library, enum change_kind kind)
{
    return journal_edit(library, kind, &library->frame, sizeof library->frame);
}

void journal_announce(struct library *library, enum event_kind kind, unsigned drive,
                      struct hosts hosts)
{
    struct journal *journal = &library->journal;
    journal->events = xrealloc(journal->events, journal->event_count + 1, sizeof(struct event));
    journal->events[journal->event_count++] = (struct event){kind, drive, hosts};
}

void library_accept(struct library *library)
{
    struct journal *journal = &library->journal;
    free(journal->events);
    for (size_t i = 0; i < journal->deleted.count; i++)
        free(journal->deleted.list[i]);
    free(journal->created.list);
    free(journal->deleted.list);
    /* The buffers are kept for the next commit, unless they are large. Only a bulk change, such as
     * filling the library, makes them so. */
    if (journal->saved_room > 64 * KIB) {
        free(journal->changes);
        free(journal->saved);
        *journal = (struct journal){0};
    }
    *journal = (struct journal){.changes = journal->changes,
                                .room = journal->room,
                                .saved = journal->saved,
                                .saved_room = journal->saved_room};
}

void library_undo(struct library *library)
{
    struct journal *journal = &library->journal;
    while (journal->count > 0) {
        const struct change *change = &journal->changes[--journal->count];
        memcpy(change->object, journal->saved + change->saved_at, change->size);
    }
    for (size_t i = 0; i < journal->created.count; i++) {
        catalog_unlink(library, journal->created.list[i]);
        free(journal->created.list[i]);
    }
    while (journal->deleted.count > 0)
        catalog_link(library, journal->deleted.list[--journal->deleted.count]);
    library_accept(library);
}
