/* Physical faults: a jammed robot, an unreadable label, a stuck cartridge, a bad block. */
#include "internal.h"

static struct flaws *edit_flaws(struct library *library)
{
    return edit(library, CHANGE_FLAWS, &library->flaws, sizeof library->flaws);
}

bool library_add_flaw(struct library *library, struct flaw flaw)
{
    if (library->flaws.count == FLAWS_MAX)
        return false;
    struct flaws *flaws = edit_flaws(library);
    flaws->list[flaws->count++] = flaw;
    return true;
}

static unsigned remove_flaws(struct library *library, unsigned id,
                             const struct cartridge *cartridge)
{
    unsigned before = library->flaws.count;
    if (before == 0)
        return 0;
    struct flaws *flaws = edit_flaws(library);
    flaws->count = 0;
    for (unsigned i = 0; i < before; i++) {
        struct flaw flaw = flaws->list[i];
        if ((id && flaw.id != id) || (cartridge && flaw.cartridge != cartridge))
            flaws->list[flaws->count++] = flaw;
    }
    return before - flaws->count;
}

unsigned library_mend(struct library *library, unsigned id)
{
    return remove_flaws(library, id, NULL);
}

void flaws_forget(struct library *library, const struct cartridge *cartridge)
{
    remove_flaws(library, 0, cartridge);
}

bool library_has_flaw(const struct library *library, enum flaw_kind kind,
                      const struct cartridge *cartridge)
{
    for (unsigned i = 0; i < library->flaws.count; i++)
        if (library->flaws.list[i].kind == kind && library->flaws.list[i].cartridge == cartridge)
            return true;
    return false;
}

bool library_label_readable(const struct library *library, const struct cartridge *cartridge)
{
    return !cartridge->unlabelled && !library_has_flaw(library, FLAW_UNREADABLE, cartridge);
}
