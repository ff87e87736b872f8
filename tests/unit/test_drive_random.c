/* Long seeded mixes of tape commands, against a model that walks an array one object at a time. */
#include "support/spool.h"

enum { STEPS = 6000, OBJECTS_MAX = 8 * STEPS, LARGEST = 700 };
enum { PARTITION_SIZE = 96000, EARLY_WARNING = PARTITION_SIZE - PARTITION_SIZE / 16 };

struct object {
    size_t size; /* 0 is a filemark */
    uint64_t seed;
};

struct model {
    struct rig *rig;
    uint64_t random;
    struct object objects[2][OBJECTS_MAX];
    size_t count[2], at;
    unsigned partition;
    unsigned overflows;
};

static size_t draw(struct model *model, size_t limit)
{
    return spool_random(&model->random) % limit;
}

static size_t bytes_before(const struct model *model)
{
    size_t bytes = 0;
    for (size_t i = 0; i < model->at; i++)
        bytes += model->objects[model->partition][i].size;
    return bytes;
}

static bool at_end(const struct model *model)
{
    return model->at == model->count[model->partition];
}

static void expect_stop(struct result result, const char *outcome, long remainder)
{
    char text[64];
    text_format(text, sizeof text, "%s %ld", outcome, remainder);
    spool_expect(result, text);
}

static const char *end_of_data(const struct model *model)
{
    return bytes_before(model) >= EARLY_WARNING ? "8/00/05 EOM" : "8/00/05";
}

static void write_object(struct model *model, size_t size)
{
    uint64_t seed = draw(model, 1000);
    size_t after = bytes_before(model) + size;
    struct result result =
        size ? spool_write(model->rig, size, seed)
             : spool_send(model->rig, OP_WRITE_FILEMARKS, (uint8_t)(seed % 2), BE24(1));
    if (after > PARTITION_SIZE) {
        expect_stop(result, "D/00/02 EOM", (long)size);
        model->overflows++;
        return;
    }
    spool_expect(result, after >= EARLY_WARNING ? "0/00/02 EOM 0" : "GOOD");
    model->objects[model->partition][model->at++] = (struct object){size, seed};
    model->count[model->partition] = model->at;
}

/* Mostly at the end, or the tape would never grow. */
static void write_some(struct model *model)
{
    if (draw(model, 40) > 0) {
        expect(spool_space(model->rig, SPACE_END_OF_DATA, 0), "GOOD");
        model->at = model->count[model->partition];
    }
    for (size_t left = 1 + draw(model, 8); left > 0; left--)
        write_object(model, draw(model, 8) ? 1 + draw(model, LARGEST) : 0);
}

static void read_one(struct model *model)
{
    const struct object *object = &model->objects[model->partition][model->at];
    size_t wanted = object->size && draw(model, 2) ? object->size : 1 + draw(model, LARGEST);
    struct result result = spool_read(model->rig, wanted);
    if (at_end(model)) {
        expect_stop(result, end_of_data(model), (long)wanted);
        return;
    }
    model->at++;
    if (object->size == 0)
        expect_stop(result, "0/00/01 FILEMARK", (long)wanted);
    else if (object->size != wanted)
        expect_stop(result, "0/00/00 ILI", (long)wanted - (long)object->size);
    else
        spool_expect(result, "GOOD");
    assert_int_equal(result.size, MIN(wanted, object->size));
    assert_memory_equal(result.data, spool_pattern(result.size, object->seed), result.size);
}

static void space(struct model *model)
{
    bool filemarks = draw(model, 2);
    bool forward = draw(model, 2);
    int32_t left = (int32_t)draw(model, 12);
    struct result result = spool_space(model->rig, filemarks, forward ? left : -left);
    const char *stop = NULL;
    while (left > 0 && !stop) {
        if (forward ? at_end(model) : model->at == 0) {
            stop = forward ? end_of_data(model) : "0/00/04 EOM";
            break;
        }
        size_t passed = forward ? model->at++ : --model->at;
        bool is_filemark = model->objects[model->partition][passed].size == 0;
        if (is_filemark == filemarks)
            left--;
        else if (is_filemark)
            stop = "0/00/01 FILEMARK";
    }
    if (stop)
        expect_stop(result, stop, left);
    else
        spool_expect(result, "GOOD");
}

static void locate(struct model *model)
{
    model->partition = (unsigned)draw(model, 2);
    size_t count = model->count[model->partition];
    size_t wanted = draw(model, count + 3);
    model->at = MIN(wanted, count);
    spool_expect(spool_locate(model->rig, model->partition, wanted),
                 wanted > count ? end_of_data(model) : "GOOD");
}

static void locate_file(struct model *model)
{
    size_t left = draw(model, 30);
    struct result result = spool_send(model->rig, OP_LOCATE_16, 0x08, 0, 0, SPOOL_64(left));
    for (model->at = 0; left > 0 && !at_end(model); model->at++)
        left -= model->objects[model->partition][model->at].size == 0;
    spool_expect(result, left ? end_of_data(model) : "GOOD");
}

static void do_something_rare(struct model *model)
{
    size_t choice = draw(model, 12);
    if (choice == 0) {
        spool_good(model->rig, OP_ERASE);
        model->count[model->partition] = model->at;
    } else if (choice < 4) {
        spool_good(model->rig, OP_REWIND);
        model->at = 0;
    } else if (choice < 7) {
        spool_reload(model->rig);
        model->at = model->partition = 0;
    } else {
        expect(spool_change(model->rig, 0x10, 0, 14, choice % 2), "GOOD"); /* compression */
    }
}

static void expect_position(struct model *model)
{
    char text[64];
    size_t file = 0;
    for (size_t i = 0; i < model->at; i++)
        file += model->objects[model->partition][i].size == 0;
    text_format(text, sizeof text, "%u:%zu:%zu", model->partition, model->at, file);
    spool_expect_at(model->rig, text);
}

static void the_drive_agrees_with_the_model(void **state)
{
    static void (*const actions[])(struct model *) = {
        write_some, write_some, read_one, read_one,    read_one,         space,
        space,      locate,     locate,   locate_file, do_something_rare};
    struct rig *rig = spool_start(state, "capacity = \"192000\";");
    for (uint64_t seed = 1; seed <= 4; seed++) {
        AUTO_FREE struct model *model = xcalloc(1, sizeof *model);
        model->rig = rig;
        model->random = seed;
        spool_reload(rig);
        expect(spool_partition(rig, 3, 2, (uint16_t[]){PARTITION_SIZE / 1000, 0xffff}), "GOOD");
        for (unsigned step = 0; step < STEPS; step++) {
            actions[draw(model, COUNT(actions))](model);
            expect_position(model);
        }
        assert_true(model->overflows > 0); /* the mix does reach the end of the medium */
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        RIG_TEST(the_drive_agrees_with_the_model),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
