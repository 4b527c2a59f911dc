/* What a walker calls: counting paths the first time, and cutting cells the second. */
#include "planner/cutters/outline.h"

#include "planner/cutters/lists.h"

#define MAX_NODES (1 << 18)
#define MOST_CHILDREN 1024 /* with labels, of one node */
#define MOST_SIGHTINGS (1 << 18)
#define LONGEST_LABEL 128

uint32_t tree_node(Tree *tree, Split *split, Entry step) {
    uint32_t node = find_entry(&tree->steps, split->text, step);
    if (node != NO_ENTRY) return node;
    if (tree->steps.count == MAX_NODES || split->status != OK) return NOWHERE;
    if (!reserve(&tree->nodes, &tree->room, tree->steps.count + 1, sizeof(Node)) ||
        (node = intern(&tree->steps, split->text, step)) == NO_ENTRY) {
        split->status = NO_MEMORY;
        return NOWHERE;
    }
    tree->nodes[node] = (Node){.becomes = node, .field = NO_ENTRY, .label_field = POOLED_LABELS};
    if (node <= NOWHERE) return node;
    Node *parent = &tree->nodes[parent_of(step)];
    tree->nodes[node].depth = parent->depth + 1;
    parent->children++;
    return node;
}

void tree_create(Tree *tree, Split *split) {
    *tree = (Tree){0};
    for (uint32_t node = ROOT; node <= NOWHERE; node++)
        tree_node(tree, split, (Entry){0, 0, step_tag(NOWHERE, KEY, node)});
}

void tree_destroy(Tree *tree) {
    free_interner(&tree->steps);
    free(tree->nodes);
}

static uint32_t take_step(Outline *outline, Entry step) {
    Tree *tree = &outline->tree;
    if (parent_of(step) == NOWHERE) return NOWHERE;
    bool merges = role_of(step) <= POSITION;
    uint32_t node = find_entry(&tree->steps, outline->split->text, step);
    if (!outline->surveying) {
        if (node == NO_ENTRY && merges)
            node = find_entry(&tree->steps, outline->split->text, wildcard_of(step));
        return node == NO_ENTRY ? NOWHERE : tree->nodes[node].becomes;
    }
    if (node == NO_ENTRY) {
        bool crowded = step.size && tree->nodes[parent_of(step)].children >= MOST_CHILDREN;
        bool adopted = crowded || step.size > LONGEST_LABEL;
        node = tree_node(tree, outline->split, adopted ? wildcard_of(step) : step);
        tree->nodes[node].adopted += adopted;
    }
    tree->nodes[node].uses++;
    return node;
}

uint32_t step_by_index(Outline *outline, uint32_t parent, Role role, size_t index) {
    return take_step(outline, (Entry){0, 0, step_tag(parent, role, index)});
}

INLINE Entry labelled(uint32_t parent, Role role, size_t start, size_t end) {
    return (Entry){(uint32_t)start, (uint32_t)(end - start), step_tag(parent, role, 0)};
}

uint32_t step_by_name(Outline *outline, uint32_t parent, size_t start, size_t end) {
    return take_step(outline, labelled(parent, KEY, start, end));
}

uint32_t step_by_label(Outline *outline, uint32_t parent, Role role, size_t start, size_t end) {
    uint32_t node = take_step(outline, labelled(parent, role, start, end));
    Tree *tree = &outline->tree;
    if (!outline->surveying && (node == NOWHERE || role_of(tree->steps.entries[node]) == ANY_KEY))
        split_cell(outline->split, tree->nodes[node].label_field, start, end);
    return node;
}

uint32_t step_inward(Outline *outline, size_t start, size_t end) {
    Entry label = entry_of(start, end);
    for (const Level *level = innermost(outline); level > outline->levels; level--)
        if (label.size && is_entry(outline->split->text, level->label, label)) return level->node;
    return step_by_label(outline, innermost(outline)->node, KEY, start, end);
}

uint32_t step_by_word(Outline *outline, uint32_t parent, size_t start, size_t end, bool *rest) {
    uint32_t node = take_step(outline, labelled(parent, WORD, start, end));
    const Tree *tree = &outline->tree;
    if (node == NOWHERE || role_of(tree->steps.entries[node]) == WORD) return node;
    const Node *found = &tree->nodes[node];
    *rest =
        !outline->surveying && 2 * found->known < found->uses && 2 * found->adopted > found->uses;
    if (!*rest) outline_cell(outline, node, start, end);
    return node;
}

/* Whether the same cell in two places is no accident, and costs enough to be worth sharing. Short
 * numbers and times are neither, except in logs, where they are names. */
INLINE bool is_distinctive(const uint8_t *cell, size_t size, Role role) {
    if (size < 5 || role == VARIABLE) return size >= 5;
    size_t quote = cell[0] == '"' || cell[0] == '\'';
    if (!is_digit(cell[quote]) && cell[quote] != '-') return true;
    return size >= 9 + 2 * quote && memchr(cell, '.', 5) && !memchr(cell, ':', size);
}

static void sight(Outline *outline, uint32_t node, Entry cell) {
    Role role = role_of(outline->tree.steps.entries[node]);
    if (outline->sighted == MOST_SIGHTINGS ||
        !is_distinctive(outline->split->text + cell.start, cell.size, role))
        return;
    if (reserve(&outline->sightings, &outline->sighting_room, outline->sighted + 1,
                sizeof(Sighting)))
        outline->sightings[outline->sighted++] =
            (Sighting){node, hash_entry(outline->split->text, cell)};
    else outline->split->status = NO_MEMORY;
}

static void whole_cell(Outline *outline, uint32_t number, size_t start, size_t end) {
    const uint8_t *text = outline->split->text;
    Node *node = &outline->tree.nodes[number];
    bool quoted = end - start > 1 && (text[start] == '"' || text[start] == '\'') &&
                  text[end - 1] == text[start];
    if (outline->surveying) {
        node->cells++;
        node->bare += !quoted;
        sight(outline, number, entry_of(start, end));
    } else if (node->field != NO_ENTRY) {
        size_t trim = quoted && !node->bare;
        split_cell(outline->split, node->field, start + trim, end - trim);
    } else {
        bool numeric = start < end && end - start < 16 && is_digit(text[end - 1]) &&
                       (is_digit(text[start]) || text[start] == '-');
        split_cell(outline->split, numeric ? POOLED_NUMBERS : POOLED_TEXT, start, end);
    }
}

void outline_cell(Outline *outline, uint32_t node, size_t start, size_t end) {
    Split *split = outline->split;
    List list;
    if (split->has_breaks || !open_list(&list, split->text, start, end))
        whole_cell(outline, node, start, end);
    else
        while (next_number(&list))
            whole_cell(outline, step_by_index(outline, node, ITEM, IN_LIST + list.place),
                       list.start, list.end);
}

void outline_row(Outline *outline, uint32_t number, uint32_t length) {
    Node *node = &outline->tree.nodes[number];
    if (!outline->surveying || !length) return;
    node->steady += length > 1 && (length == node->length || !node->rows);
    node->rows++;
    node->length = length;
}

static void walk_once(Outline *outline, Walker *walk, Reader settings) {
    outline->depth = 0;
    outline->levels[0] = (Level){.node = ROOT, .items = NO_ENTRY};
    if (outline->split->status == OK) walk(outline, settings);
}

void cut_by_outline(Split *split, Reader *settings, Walker *walk) {
    Outline *outline = split->outline = calloc(1, sizeof *outline);
    if (!outline) {
        split->status = NO_MEMORY;
        return;
    }
    *outline = (Outline){split, .surveying = true};
    outline->fewest_uses = (uint32_t)read_varint(settings, MAX_BLOCK);
    outline->fewest_cells = (uint32_t)read_varint(settings, MAX_BLOCK);
    split->pools = POOLS;
    tree_create(&outline->tree, split);
    walk_once(outline, walk, *settings);
    if (split->status == OK) split->status = merge_outline(outline);
    outline->surveying = false;
    walk_once(outline, walk, *settings);
    while (settings->left && !settings->overrun) read_varint(settings, UINT32_MAX);
}

void outline_destroy(Outline *outline) {
    if (!outline) return;
    tree_destroy(&outline->tree);
    free(outline->sightings);
    free(outline);
}
