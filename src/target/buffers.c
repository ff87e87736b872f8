/*
 * READ BUFFER and WRITE BUFFER (SPC-4 6.18, 6.49): a test buffer, the echo buffer, and a drive's
 * dump. The modes that would load firmware are refused.
 */
#include "internal.h"

#include <stdlib.h>

enum { WITH_HEADER = 0x00, DATA = 0x02, DESCRIPTOR = 0x03, ECHO = 0x0a, ECHO_DESCRIPTOR = 0x0b };
/* IBM's drives number the test buffer 2, and sg_test_rwbuf asks for 0. Both IDs name the same
 * buffer here. */
enum { FIRST_BUFFER = 0, DUMP_BUFFER = 1, TEST_BUFFER = 2 };
enum { HEADER_SIZE = 4, TEST_BUFFER_SIZE = 64 * KIB, ECHO_SIZE = 4 * KIB };

void workspace_reset(struct workspace *workspace, enum reset reset)
{
    workspace->echo_users = (struct hosts){{0}};
    if (reset == RESET_POWER) {
        free(workspace->dump);
        free(workspace->test_buffer);
        free(workspace->echo);
        *workspace = (struct workspace){0};
    }
    if (reset != RESET_LUN) {
        workspace->timestamp_offset_ms = -clock_ms();
        workspace->timestamp_set = false;
    }
}

struct area {
    uint8_t *data;
    size_t size;
    bool exists, writable;
};

static struct area addressed_area(struct task *task)
{
    struct workspace *workspace = &task->unit->workspace;
    uint8_t id = task->cdb[2];
    if (id == DUMP_BUFFER && task->unit->ops->dump)
        return (struct area){(uint8_t *)workspace->dump, workspace->dump_size, true};
    if (id != FIRST_BUFFER && id != TEST_BUFFER)
        return (struct area){0};
    if (!workspace->test_buffer)
        workspace->test_buffer = xcalloc(TEST_BUFFER_SIZE, 1);
    return (struct area){workspace->test_buffer, TEST_BUFFER_SIZE, true, true};
}

static void read_area(struct task *task, bool with_header)
{
    struct area area = addressed_area(task);
    size_t offset = get_be24(task->cdb + 3);
    if (!area.exists) {
        task_bad_cdb(task, 2, WHOLE_BYTE);
    } else if (offset > area.size) {
        task_bad_cdb(task, 3, WHOLE_BYTE);
    } else {
        if (with_header)
            reply_add_be(&task->reply, HEADER_SIZE, area.size);
        if (area.data)
            reply_add(&task->reply, area.data + offset, area.size - offset);
    }
}

static void read_echo(struct task *task)
{
    const struct workspace *workspace = &task->unit->workspace;
    if (!hosts_has(&workspace->echo_users, task_host(task)))
        task_fail(task, KEY_ILLEGAL_REQUEST, ASC_COMMAND_SEQUENCE_ERROR);
    else if (workspace->echo_generation != nexus_generation(task->nexus))
        task_fail(task, KEY_ABORTED_COMMAND, ASC_ECHO_BUFFER_OVERWRITTEN);
    else
        reply_add(&task->reply, workspace->echo, workspace->echo_size);
}

void spc_read_buffer(struct task *task)
{
    enum { REPORTS_OVERWRITING = 1 << 24 };
    unsigned mode = task->cdb[1] & 0x1f;
    if (mode == WITH_HEADER || mode == DATA)
        read_area(task, mode == WITH_HEADER);
    else if (mode == DESCRIPTOR) /* all zeros for a buffer that doesn't exist */
        reply_add_be(&task->reply, HEADER_SIZE, addressed_area(task).size);
    else if (mode == ECHO)
        read_echo(task);
    else if (mode == ECHO_DESCRIPTOR)
        reply_add_be(&task->reply, HEADER_SIZE, REPORTS_OVERWRITING | ECHO_SIZE);
    else
        task_bad_cdb(task, 1, 4);
}

static void write_area(struct task *task, size_t header)
{
    struct area area = addressed_area(task);
    size_t offset = get_be24(task->cdb + 3);
    size_t size = task->out_size - MIN(header, task->out_size);
    if (!area.writable)
        task_bad_cdb(task, 2, WHOLE_BYTE);
    else if (offset > area.size)
        task_bad_cdb(task, 3, WHOLE_BYTE);
    else if (size > area.size - offset)
        task_bad_cdb(task, 6, WHOLE_BYTE);
    else if (size > 0)
        memcpy(area.data + offset, task->out + header, size);
}

static void write_echo(struct task *task)
{
    struct workspace *workspace = &task->unit->workspace;
    if (task->out_size > ECHO_SIZE) {
        task_bad_cdb(task, 6, WHOLE_BYTE);
        return;
    }
    workspace->echo = xrealloc(workspace->echo, task->out_size, 1);
    workspace->echo_size = task->out_size;
    if (task->out_size > 0)
        memcpy(workspace->echo, task->out, task->out_size);
    workspace->echo_generation = nexus_generation(task->nexus);
    hosts_set(&workspace->echo_users, task_host(task), true);
    task_note_state(task);
}

void spc_write_buffer(struct task *task)
{
    unsigned mode = task->cdb[1] & 0x1f;
    if (mode == WITH_HEADER || mode == DATA)
        write_area(task, mode == WITH_HEADER ? HEADER_SIZE : 0);
    else if (mode == ECHO)
        write_echo(task);
    else
        task_bad_cdb(task, 1, 4);
}
