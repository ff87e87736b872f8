/* Searching by label: SEND VOLUME TAG, then REQUEST VOLUME ELEMENT ADDRESS (SMC-3 6.14, 6.16). A
 * label is printed on its cartridge, so the actions that would change one are refused. */
#include "internal.h"

enum { LIST_SIZE = 40, ACTION_WHICH_TAGS = 0x03, ACTION_IGNORE_SEQUENCE = 0x04 };

void smc_send_volume_tag(struct task *task)
{
    struct search search = {nexus_generation(task->nexus), task->cdb[5] & 0x1f, task->cdb[1] & 0x0f,
                            get_be16(task->cdb + 2)};
    if (search.type >= ELEMENT_TYPES) {
        task_bad_cdb(task, 1, 3);
    } else if ((search.action & ~(ACTION_WHICH_TAGS | ACTION_IGNORE_SEQUENCE)) ||
               (search.action & ACTION_WHICH_TAGS) == ACTION_WHICH_TAGS) {
        task_bad_cdb(task, 5, 4);
    } else if (task->out_size != LIST_SIZE && task->out_size != BARCODE_MAX) {
        task_bad_length(task);
    } else {
        memcpy(search.pattern, task->out, BARCODE_MAX);
        for (size_t end = strlen(search.pattern); end > 0 && search.pattern[end - 1] == ' '; end--)
            search.pattern[end - 1] = '\0';
        /* Every label has sequence number 0, so a higher minimum matches none. */
        if (!(search.action & ACTION_IGNORE_SEQUENCE) && task->out_size == LIST_SIZE &&
            get_be16(task->out + 34) > 0)
            search.pattern[0] = '\0';
        changer_of(task)->searches[task_host(task)] = search;
        task_note_state(task);
    }
}

void smc_request_volume_element_address(struct task *task)
{
    struct search *search = &changer_of(task)->searches[task_host(task)];
    if (search->generation != nexus_generation(task->nexus)) {
        task_explain(task, "no SEND VOLUME TAG came first");
        task_fail(task, KEY_ILLEGAL_REQUEST, ASC_COMMAND_SEQUENCE_ERROR);
        return;
    }
    struct selection selection = {
        .type = search->type,
        .start = MAX(search->next, get_be16(task->cdb + 2)),
        .count = get_be16(task->cdb + 4),
        .options.tags = get_bit(task->cdb[1], 4),
        .pattern = search->pattern,
        .searched = search->action & ACTION_WHICH_TAGS ? search->action & ACTION_WHICH_TAGS
                                                       : PRIMARY_TAGS | ALTERNATE_TAGS,
    };
    search->next = report_elements(task, &selection);
    reply_patch(&task->reply, 4, 1, search->action);
}
