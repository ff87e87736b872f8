/* Persistent reservations that a host asked to keep through a loss of power (APTPL). */
#include "internal.h"

static bool makes_sense(const struct registrations *state)
{
    enum { FIRST_FOR_ALL_REGISTRANTS = 7 };
    unsigned holders = 0;
    for (unsigned i = 0; i < state->count; i++)
        holders += state->list[i].holder;
    if (state->type == 2 || state->type == 4) /* obsolete */
        return false;
    return state->type >= FIRST_FOR_ALL_REGISTRANTS ? state->count > 0
                                                    : holders == (state->type ? 1 : 0);
}

bool inventory_load_reservations(struct inventory *inventory, unsigned lun,
                                 struct registrations *state, struct error *error)
{
    *state = (struct registrations){0};
    sqlite3_stmt *row =
        db_query(inventory, "SELECT type FROM reservations WHERE lun = ?", "i", I(lun));
    while (db_row(inventory, row)) {
        state->aptpl = true;
        state->type = (uint8_t)db_number(inventory, row, 0, 8);
    }
    row = db_query(inventory, "SELECT * FROM registrations WHERE lun = ? ORDER BY rowid", "i",
                   I(lun));
    while (db_row(inventory, row)) {
        state->list = xrealloc(state->list, state->count + 1, sizeof *state->list);
        struct registration *entry = &state->list[state->count++];
        *entry = (struct registration){
            .transport = (enum transport)db_number(inventory, row, 1, TRANSPORT_ISCSI),
            .key = db_number(inventory, row, 3, UINT64_MAX),
            .holder = db_number(inventory, row, 4, 1),
        };
        TEXT_COPY(entry->host, db_text(row, 2));
        text_make_printable(entry->host);
        if (!entry->transport)
            db_damaged(inventory, "a registration on LUN %u has no path", lun);
    }
    if (!makes_sense(state))
        db_damaged(inventory, "the reservation of LUN %u makes no sense", lun);
    return db_outcome(inventory, error);
}

bool inventory_save_reservations(struct inventory *inventory, unsigned lun,
                                 const struct registrations *state, struct error *error)
{
    pthread_mutex_lock(&inventory->lock);
    db_begin(inventory, true);
    db_run(inventory, "DELETE FROM reservations WHERE lun = ?", "i", I(lun));
    db_run(inventory, "DELETE FROM registrations WHERE lun = ?", "i", I(lun));
    if (state->aptpl)
        db_run(inventory, "INSERT INTO reservations VALUES (?, ?)", "ii", I(lun), I(state->type));
    for (unsigned i = 0; state->aptpl && i < state->count; i++) {
        const struct registration *entry = &state->list[i];
        db_run(inventory, "INSERT INTO registrations VALUES (?, ?, ?, ?, ?)", "iisii", I(lun),
               I(entry->transport), entry->host, I(entry->key), I(entry->holder));
    }
    bool saved = db_end(inventory, error);
    pthread_mutex_unlock(&inventory->lock);
    return saved;
}
