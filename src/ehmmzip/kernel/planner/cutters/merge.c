/* From the tree of all paths in a text to a small tree with fields. See outline.h. */
#include "planner/cutters/outline.h"

#define MOST_FIELDS 1024
#define FEW_KEYS 12 /* an object with no more is not taken for a map */
#define OWNER_BITS 17
#define TWIN_BITS 10
#define MANY_TWINS 3 /* are values, such as hosts. As labels, each would copy what follows */

/* The nodes but the first two, with every level before the next. */
static uint32_t *by_depth(const Tree *tree) {
    size_t count = tree->steps.count;
    uint32_t *order = malloc(count * sizeof *order), *starts = calloc(count + 1, sizeof *starts);
    if (order && starts) {
        for (size_t node = 2; node < count; node++) starts[tree->nodes[node].depth + 1]++;
        for (size_t depth = 1; depth < count; depth++) starts[depth] += starts[depth - 1];
        for (uint32_t node = 2; node < count; node++)
            order[starts[tree->nodes[node].depth]++] = node;
    }
    if (!starts) free(order);
    free(starts);
    return starts ? order : NULL;
}

/* Where most lines have a variable of one shape, a word is one of its values. Else returns ROOT. */
static uint32_t usual_variable(const Outline *outline, const Tree *tree, Entry word) {
    for (size_t shape = 0; role_of(word) == WORD && shape < SHAPES; shape++) {
        Entry step = {0, 0, step_tag(parent_of(word), VARIABLE, shape)};
        uint32_t found = find_entry(&tree->steps, outline->split->text, step);
        const Node *any = found == NO_ENTRY ? &(Node){0} : &tree->nodes[found];
        if (2 * (any->uses - any->adopted) > tree->nodes[parent_of(word)].uses) return found;
    }
    return ROOT;
}

static bool stays(const Outline *outline, const Tree *tree, uint32_t number) {
    Entry step = tree->steps.entries[number];
    const Node *node = &tree->nodes[number], *parent = &tree->nodes[parent_of(step)];
    if (role_of(step) > POSITION) return true;
    if (role_of(step) == POSITION)
        return node->uses >= outline->fewest_cells && 4 * parent->steady >= 3 * parent->rows;
    if (role_of(step) == WORD)
        return node->uses >= outline->fewest_uses && node->twins < MANY_TWINS &&
               !usual_variable(outline, tree, step);
    if (parent->children <= FEW_KEYS) return true;
    /* A key that comes once may still hold a whole table, unless it is one of very many. */
    uint64_t table = (uint64_t)outline->fewest_cells * parent->children;
    /* Keys that are numbers, such as versions or dates, are a series however often they come. */
    if (step.size && is_digit(outline->split->text[step.start])) return node->heaviest >= table;
    return node->uses >= MIN(parent->children, outline->fewest_cells) ||
           node->heaviest >= table / 4;
}

static void add_counts(Node *sum, const Node *node) {
    if (node->busiest > sum->busiest) sum->busiest = node->busiest, sum->onward = node->onward;
    sum->uses += node->uses;
    sum->cells += node->cells;
    sum->bare += node->bare;
    sum->rows += node->rows;
    sum->steady += node->steady;
    sum->adopted += node->adopted;
    sum->heaviest = MAX(sum->heaviest, node->heaviest);
}

/* For each word from `first` on, count the siblings after which lines go on in the same way. */
static void count_twins(Outline *outline, Tree *tree, uint32_t first) {
    uint32_t eldest[1 << TWIN_BITS] = {ROOT};
    for (int telling = 0; telling < 2; telling++)
        for (uint32_t number = first; number < tree->steps.count; number++) {
            Entry step = tree->steps.entries[number];
            Node *node = &tree->nodes[number];
            bool goes_on = node->onward >> 48; /* for all four steps */
            if (role_of(step) != WORD || node->uses < outline->fewest_uses || !goes_on) continue;
            uint32_t *slot = &eldest[(node->onward + parent_of(step)) * GOLDEN >> (64 - TWIN_BITS)];
            if (*slot == ROOT) *slot = number;
            Node *other = &tree->nodes[*slot];
            if (other->onward != node->onward ||
                parent_of(tree->steps.entries[*slot]) != parent_of(step))
                continue;
            if (telling) node->twins = other->twins;
            else other->twins++;
        }
}

/* Merge the `count` nodes of one level, whose parents have been merged. */
static void merge_level(Outline *outline, Tree *merged, const uint32_t *level, size_t count) {
    Tree *raw = &outline->tree;
    size_t first = merged->steps.count;
    for (size_t at = 0; at < count; at++) {
        Entry step = raw->steps.entries[level[at]];
        uint32_t parent = raw->nodes[parent_of(step)].becomes;
        step.tag = step_tag(parent, role_of(step), index_of(step));
        uint32_t node = parent == NOWHERE ? NOWHERE : tree_node(merged, outline->split, step);
        add_counts(&merged->nodes[node], &raw->nodes[level[at]]);
        raw->nodes[level[at]].becomes = node;
    }
    count_twins(outline, merged, (uint32_t)first);
    for (uint32_t node = (uint32_t)first, end = (uint32_t)merged->steps.count; node < end; node++) {
        Entry step = merged->steps.entries[node];
        Node rare = merged->nodes[node];
        if (stays(outline, merged, node)) {
            merged->nodes[parent_of(step)].known += rare.uses - rare.adopted;
            continue;
        }
        uint32_t any = usual_variable(outline, merged, step);
        if (any == ROOT) any = tree_node(merged, outline->split, wildcard_of(step));
        rare.adopted = rare.uses;
        if (role_of(step) == WORD) rare.cells = rare.bare = rare.uses;
        add_counts(&merged->nodes[any], &rare);
        merged->nodes[node].becomes = any;
        merged->nodes[node].cells = 0;
    }
    for (size_t at = 0; at < count; at++) {
        Node *node = &raw->nodes[level[at]];
        node->becomes = merged->nodes[node->becomes].becomes;
    }
}

/* A value is owned by the node that had it first. Each node finds whose values it mostly has. */
static bool find_partners(const Outline *outline, Tree *merged) {
    Sighting *owners = calloc((size_t)1 << OWNER_BITS, sizeof *owners);
    uint32_t *pairs = calloc((size_t)1 << OWNER_BITS, sizeof *pairs); /* of a node and a value */
    bool allocated = owners && pairs;
    for (size_t at = 0; allocated && at < outline->sighted; at++) {
        Sighting seen = outline->sightings[at], *owner = &owners[seen.hash >> (32 - OWNER_BITS)];
        seen.node = outline->tree.nodes[seen.node].becomes;
        uint32_t pair = seen.hash ^ (uint32_t)(seen.node * GOLDEN >> 32);
        if (pairs[pair >> (32 - OWNER_BITS)] == pair) continue;
        pairs[pair >> (32 - OWNER_BITS)] = pair;
        if (owner->hash != seen.hash || owner->node <= NOWHERE) *owner = seen;
        Node *node = &merged->nodes[seen.node];
        if (!node->votes) node->partner = owner->node;
        node->votes += node->partner == owner->node ? 1 : UINT32_MAX; /* Boyer-Moore */
        node->values++;
    }
    free(owners);
    free(pairs);
    return allocated;
}

static uint32_t leader_of(uint32_t *leaders, uint32_t node) {
    while (leaders[node] != node) node = leaders[node] = leaders[leaders[node]];
    return node;
}

/* Nodes with the same values share a field, as do times of one shape. The leader has the cells. */
static void share_fields(Tree *tree, uint32_t *leaders) {
    uint32_t times[MAX_INDEX + 1] = {0};
    for (uint32_t node = 0; node < tree->steps.count; node++) leaders[node] = node;
    for (uint32_t number = 2; number < tree->steps.count; number++) {
        Entry step = tree->steps.entries[number];
        const Node *node = &tree->nodes[number];
        /* Sharing saves the text of the values, but mixes two series. */
        bool pays = node->votes > node->values / 8 && node->votes > node->cells / 16;
        uint32_t partner = pays ? node->partner : ROOT;
        if (role_of(step) == TIME) {
            if (!times[index_of(step)]) times[index_of(step)] = number;
            partner = times[index_of(step)];
        }
        uint32_t one = leader_of(leaders, number), other = leader_of(leaders, partner);
        if (partner <= NOWHERE || one == other) continue;
        leaders[one] = other;
        tree->nodes[other].cells += tree->nodes[one].cells;
        tree->nodes[other].bare += tree->nodes[one].bare;
    }
}

static uint32_t number_fields(Tree *tree, uint32_t *leaders, uint32_t fewest) {
    uint32_t fields = POOLS;
    for (uint32_t number = 0; number < tree->steps.count; number++) {
        Node *node = &tree->nodes[number];
        bool keyed = role_of(tree->steps.entries[number]) == ANY_KEY && node->uses >= fewest;
        bool leads = leaders[number] == number && number != NOWHERE;
        node->label_field = keyed ? fields++ : POOLED_LABELS;
        node->field = leads && node->cells >= fewest ? fields++ : NO_ENTRY;
    }
    for (uint32_t number = 0; number < tree->steps.count; number++) {
        const Node *leader = &tree->nodes[leader_of(leaders, number)];
        tree->nodes[number].field = leader->field;
        tree->nodes[number].bare = leader->bare;
    }
    return fields;
}

Status merge_outline(Outline *outline) {
    Tree *raw = &outline->tree, merged;
    size_t count = raw->steps.count - 2;
    for (size_t number = raw->steps.count; number-- > 2;) {
        Node *node = &raw->nodes[number];
        Node *parent = &raw->nodes[parent_of(raw->steps.entries[number])];
        parent->heaviest = MAX(parent->heaviest, MAX(node->heaviest, node->uses));
        if (node->uses <= parent->busiest) continue;
        Entry step = raw->steps.entries[number];
        step.tag = step_tag(ROOT, role_of(step), index_of(step));
        parent->busiest = node->uses;
        parent->onward = node->onward << 16 | hash_entry(outline->split->text, step) >> 16 | 1;
    }
    uint32_t *order = by_depth(raw), *leaders = NULL;
    tree_create(&merged, outline->split);
    bool fine = order && outline->split->status == OK;
    if (fine) add_counts(&merged.nodes[ROOT], &raw->nodes[ROOT]);
    for (size_t first = 0, end = 0; fine && first < count; first = end) {
        while (end < count && raw->nodes[order[end]].depth == raw->nodes[order[first]].depth) end++;
        merge_level(outline, &merged, order + first, end - first);
    }
    fine = fine && (!outline->sighted || find_partners(outline, &merged)) &&
           (leaders = malloc(merged.steps.count * sizeof *leaders));
    if (fine) {
        share_fields(&merged, leaders);
        uint32_t fewest = MAX(outline->fewest_cells, 1);
        while (number_fields(&merged, leaders, fewest) > MOST_FIELDS) fewest *= 2;
    }
    free(order);
    free(leaders);
    free(outline->sightings);
    outline->sightings = NULL;
    tree_destroy(raw);
    *raw = merged;
    return fine ? outline->split->status : NO_MEMORY;
}
