/* Physical faults: a jammed robot, an unreadable label, a stuck cartridge, a bad block. */
#include "internal.h"

static struct physical_faults *edit_physical_faults(struct library *library)
{
    return journal_edit(library, CHANGE_PHYSICAL_FAULTS, &library->physical_faults,
                        sizeof library->physical_faults);
}

bool library_add_fault(struct library *library, struct physical_fault fault)
{
    if (library->physical_faults.count == PHYSICAL_FAULTS_MAX)
        return false;
    struct physical_faults *physical_faults = edit_physical_faults(library);
    physical_faults->list[physical_faults->count++] = fault;
    return true;
}

static unsigned remove_physical_faults(struct library *library, unsigned id,
                                       const struct cartridge *cartridge)
{
    struct physical_faults kept;
    kept.count = 0;
    for (unsigned i = 0; i < library->physical_faults.count; i++) {
        struct physical_fault fault = library->physical_faults.list[i];
        if ((id && fault.id != id) || (cartridge && fault.cartridge != cartridge))
            kept.list[kept.count++] = fault;
    }
    unsigned removed = library->physical_faults.count - kept.count;
    if (removed > 0)
        *edit_physical_faults(library) = kept;
    return removed;
}

unsigned library_clear_faults(struct library *library, unsigned id)
{
    return remove_physical_faults(library, id, NULL);
}

void physical_faults_forget(struct library *library, const struct cartridge *cartridge)
{
    remove_physical_faults(library, 0, cartridge);
}

bool library_has_fault(const struct library *library, enum physical_kind kind,
                       const struct cartridge *cartridge)
{
    for (unsigned i = 0; i < library->physical_faults.count; i++)
        if (library->physical_faults.list[i].kind == kind &&
            library->physical_faults.list[i].cartridge == cartridge)
            return true;
    return false;
}

bool library_label_readable(const struct library *library, const struct cartridge *cartridge)
{
    return !cartridge->unlabelled && !library_has_fault(library, PHYSICAL_UNREADABLE, cartridge);
}
