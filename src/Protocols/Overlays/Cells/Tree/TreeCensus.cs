namespace OrleansOverlay.Protocols.Cells;

/// <summary>
/// Makes a tree with one cell for each survivor out of the cells that they hold. It fills the holes, and then splits the lowest cells
/// or merges the highest until the count is right, which never widens the local gap.
/// </summary>
internal sealed class TreeCensus(ICommutativeFamily family, IReadOnlyList<Branch?> held)
{
    private readonly HashSet<Label> claimed = [.. held.OfType<Branch>().Select(cell => cell.Label)];
    private readonly Dictionary<Label, Branch> cells = [];

    /// <returns>A cell for each survivor, in order.</returns>
    public Branch[] Partition(bool keepsLocalGap)
    {
        Cover(Label.Root, [.. claimed.SelectMany(label => Enumerable.Range(0, label.Length).Select(label.Prefix))]);
        while (keepsLocalGap && TooLow() is { Count: > 0 } low)
        {
            low.ForEach(cell => Split(cell));
        }

        SplitLowest();
        MergeHighest();

        // Those who can keep their cell choose first, then those who can keep some of their keys.
        var chosen = held.Select(cell => cell is null ? null : Take(cell.Label)).ToArray();
        for (var i = 0; i < chosen.Length; i++)
        {
            chosen[i] ??= held[i] is { } old
                ? Take(old.Label.Prefix(Math.Max(0, old.Label.Length - 1))) ?? Take(old.Label.Append(0))
                : null;
        }

        var free = new Queue<Branch>(cells.Values.OrderBy(cell => cell.Label.Bits));
        return Array.ConvertAll(chosen, cell => cell ?? free.Dequeue());
    }

    private Branch Add(Label label) => cells[label] = Branch.Of(label, family);

    private Branch? Take(Label label) => cells.Remove(label, out var cell) ? cell : null;

    private void Cover(Label label, HashSet<Label> inner)
    {
        if (inner.Contains(label))
        {
            Cover(label.Append(0), inner);
            Cover(label.Append(1), inner);
        }
        else
        {
            Add(label);
        }
    }

    private List<Branch> TooLow()
    {
        Branch[] all = [.. cells.Values];
        return [.. family.SteepLinks(all).Select(link => link.Low).Distinct().Select(low => all[low])];
    }

    private Branch[] Split(Branch cell)
    {
        cells.Remove(cell.Label);
        return [Add(cell.Label.Append(0)), Add(cell.Label.Append(1))];
    }

    private void SplitLowest()
    {
        var queue = new PriorityQueue<Branch, (int, int, int)>(cells.Values.Select(cell => (cell, cell.Rank)));
        while (cells.Count < held.Count)
        {
            queue.EnqueueRange(Split(queue.Dequeue()).Select(half => (half, half.Rank)));
        }
    }

    /// <summary>Among equals a cell that nobody holds goes first, so that fewer nodes move.</summary>
    private void MergeHighest()
    {
        var queue = new PriorityQueue<Branch, ((int, int, int), bool)>(
            cells.Values.Select(cell => (cell, Urgency(cell))), Comparer<((int, int, int), bool)>.Create((a, b) => b.CompareTo(a)));
        while (cells.Count > held.Count)
        {
            var highest = queue.Dequeue();
            if (cells.Remove(highest.Label))
            {
                cells.Remove(highest.Sibling);
                var parent = Add(highest.Parent);
                queue.Enqueue(parent, Urgency(parent));
            }
        }

        ((int, int, int), bool) Urgency(Branch cell) => (cell.Rank, !claimed.Contains(cell.Label));
    }
}
