/* MODE SELECT (SPC-4 6.11). The whole list is checked before any of it takes effect. A host may
 * send back whatever MODE SENSE returned, including the fields that are reserved in MODE SELECT. */
#include "internal.h"

enum { DESCRIPTOR_SIZE = 8 };

struct selection {
    struct task *task;
    size_t at; /* the offset of the next page in the parameter list */
    bool apply, changed;
};

static bool select_header(struct selection *selection)
{
    struct task *task = selection->task;
    struct lun *lun = task->unit;
    bool ten = task->cdb[0] == OP_MODE_SELECT_10;
    size_t size = ten ? 8 : 4;
    size_t specific_at = ten ? 3 : 2;
    if (task->out_size < size)
        return task_bad_length(task);
    size_t descriptors = ten ? get_be16(task->out + 6) : task->out[3];
    if (descriptors != 0 && (descriptors != DESCRIPTOR_SIZE || !lun->model->block_descriptor))
        return task_bad_parameter(task, ten ? 6 : 3, WHOLE_BYTE);
    if (task->out_size < size + descriptors)
        return task_bad_length(task);
    selection->at = size + descriptors;
    if (!lun->ops->header) { /* this device's descriptor is all zeros, and can't change */
        for (size_t at = size; at < selection->at; at++)
            if (task->out[at] != 0)
                return task_bad_parameter(task, at, WHOLE_BYTE);
        return true;
    }

    struct mode_header before = lun->ops->header(lun, PAGE_CURRENT);
    struct mode_header wanted = before;
    wanted.device_specific = task->out[specific_at];
    if (descriptors) {
        wanted.density = task->out[size];
        wanted.block_size = get_be24(task->out + size + 5);
    }
    const void *wrong = lun->ops->header_fault(lun, &wanted);
    if (wrong == &wanted.device_specific)
        return task_bad_parameter(task, specific_at, 6);
    if (wrong)
        return task_bad_parameter(task, wrong == &wanted.density ? size : size + 5, WHOLE_BYTE);
    if (selection->apply) {
        lun->ops->set_header(lun, &wanted);
        struct mode_header after = lun->ops->header(lun, PAGE_CURRENT);
        selection->changed |= after.block_size != before.block_size ||
                              after.device_specific != before.device_specific;
    }
    return true;
}

static bool check_fields(const struct selection *selection, const struct page *page,
                         const uint8_t *given, const uint8_t *current, size_t size)
{
    struct task *task = selection->task;
    uint8_t changeable[MODE_PAGE_MAX];
    mode_page_build(task->unit, page, PAGE_CHANGEABLE, changeable);
    for (size_t i = page->subpage ? 4 : 2; i < size; i++) {
        unsigned illegal = (unsigned)(given[i] ^ current[i]) & ~(unsigned)changeable[i];
        if (illegal) {
            task_explain(task, "byte %zu of mode page %02Xh/%02Xh is not changeable", i, page->code,
                         page->subpage);
            return task_bad_parameter(task, selection->at + i,
                                      31 - (unsigned)__builtin_clz(illegal));
        }
    }
    const struct mode_page *fields = mode_page_fields(task->unit, page);
    size_t wrong = fields->check ? fields->check(task->unit, given) : 0;
    return wrong ? task_bad_parameter(task, selection->at + wrong, WHOLE_BYTE) : true;
}

static bool select_page(struct selection *selection)
{
    struct task *task = selection->task;
    const uint8_t *given = task->out + selection->at;
    size_t left = task->out_size - selection->at;
    bool long_form = get_bit(given[0], 6);
    if (left < (long_form ? 4U : 2U))
        return task_bad_length(task);
    size_t size = long_form ? 4U + get_be16(given + 2) : 2U + given[1];

    const struct page *page =
        page_find(&task->unit->model->mode_pages, given[0] & 0x3f, long_form ? given[1] : 0);
    if (!page || long_form != (page->subpage != 0))
        return task_bad_parameter(task, selection->at, 5);
    const struct mode_page *fields = mode_page_fields(task->unit, page);
    if (size > page->size || (size < page->size && (!fields->min_size || size < fields->min_size)))
        return task_bad_parameter(task, selection->at + (long_form ? 2 : 1), WHOLE_BYTE);
    if (size > left)
        return task_bad_length(task);

    /* The device model's page may be too short to hold all the live fields. Those beyond its end
     * keep their current values. */
    uint8_t current[MODE_PAGE_MAX];
    uint8_t padded[MODE_PAGE_MAX];
    mode_page_build(task->unit, page, PAGE_CURRENT, current);
    memcpy(padded, current, sizeof padded);
    memset(padded, 0, page->size);
    memcpy(padded, given, size);
    if (!selection->apply && !check_fields(selection, page, padded, current, size))
        return false;
    if (selection->apply && fields->apply) {
        uint8_t after[MODE_PAGE_MAX];
        fields->apply(task->unit, padded);
        mode_page_build(task->unit, page, PAGE_CURRENT, after);
        selection->changed |= !fields->per_nexus && memcmp(current, after, page->size) != 0;
    }
    selection->at += size;
    return true;
}

static bool select_all(struct selection *selection)
{
    size_t size = selection->task->out_size;
    bool good = size == 0 || select_header(selection);
    while (good && selection->at < size)
        good = select_page(selection);
    return good;
}

void spc_mode_select(struct task *task)
{
    struct lun *lun = task->unit;
    bool save = get_bit(task->cdb[1], 0);
    /* SP needs a LUN that has save_modes() and reports saved values. A LUN without `saves_modes`
     * then has nothing to store: its values can't change, so they are the saved ones. */
    if (save && !(lun->ops->save_modes && mode_pages_are_savable(lun))) {
        task_bad_cdb(task, 1, 0);
        return;
    }
    if (!select_all(&(struct selection){.task = task}))
        return;
    struct selection selection = {.task = task, .apply = true};
    select_all(&selection);
    if (save && lun->saves_modes)
        lun->ops->save_modes(lun);
    if (selection.changed) {
        struct hosts others = hosts_except(task_host(task));
        target_attention(lun->target, lun->number, &others, ASC_MODE_PARAMETERS_CHANGED);
    }
}
