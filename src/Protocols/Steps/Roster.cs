using System.Buffers;
using System.Text;

namespace OrleansOverlay.Protocols;

/// <summary>Maps nodes' names to their addresses, for commands only. It holds no links, and is read from the overlay's records.</summary>
internal sealed class Roster
{
    /// <summary>For a node's id, as UTF-8.</summary>
    public const int MaxNameBytes = 256;

    private readonly List<Identity> members = [];
    private readonly Dictionary<string, int> indexes = new(StringComparer.Ordinal);
    private readonly int[] loads = new int[NodeId.Slots];

    /// <summary>Who had each name before the open step changed it. Null where steps are never undone.</summary>
    private Dictionary<string, Identity?>? undo;

    /// <summary>How many nodes the overlay has.</summary>
    public int Count => members.Count;

    /// <summary>In no particular order.</summary>
    public IReadOnlyList<Identity> Members => members;

    /// <summary>The highest serial number given out, so that no address is used twice.</summary>
    internal int LastSerial { get; set; }

    /// <summary>Who had each name that the open step has touched, and who has it now.</summary>
    internal IEnumerable<(Identity? Before, Identity? After)> Touched => (undo ?? []).Select(name => (name.Value, Find(name.Key)));

    /// <summary>The member with this id.</summary>
    /// <exception cref="OverlayException"><see cref="Refusal.NotFound"/> if there is none.</exception>
    public Identity this[string name] => Find(name) ?? throw Unknown(name);

    /// <summary>The member with this id, or null.</summary>
    public Identity? Find(string name) => indexes.TryGetValue(name, out var index) ? members[index] : null;

    public static OverlayException Unknown(string name) => new(Refusal.NotFound, $"there is no node '{name}'");

    /// <summary>Refuses text that cannot be a node's id.</summary>
    /// <exception cref="OverlayException">It is empty, is too long, or has a control character.</exception>
    public static void CheckName(string name)
    {
        if (Encoding.UTF8.GetByteCount(name) > MaxNameBytes)
        {
            throw new OverlayException(Refusal.TooLarge, $"the node id '{name[..20]}…' is longer than {MaxNameBytes} bytes");
        }

        if (string.IsNullOrWhiteSpace(name) || !IsPrintable(name))
        {
            throw OverlayException.BadInput("a node id cannot be empty or hold control characters");
        }
    }

    /// <summary>Refuses a batch that cannot be applied whole.</summary>
    /// <exception cref="OverlayException">Some change of the batch is impossible.</exception>
    public void Check(IReadOnlyList<Change> batch)
    {
        var named = new HashSet<string>(StringComparer.Ordinal);
        foreach (var change in batch)
        {
            CheckName(change.Node);
            if (!named.Add(change.Node))
            {
                throw OverlayException.BadInput($"node '{change.Node}' is named twice");
            }

            if (change.Kind != ChangeKind.Join)
            {
                _ = this[change.Node];
            }
            else if (indexes.ContainsKey(change.Node))
            {
                throw new OverlayException(Refusal.Duplicate, $"node '{change.Node}' is already in the overlay");
            }
        }

        foreach (var change in batch)
        {
            if (change.Via is { } via && named.Contains(this[via].Name))
            {
                throw OverlayException.BadInput($"'{change.Node}' cannot join through '{via}', which departs in the same batch");
            }
        }
    }

    /// <summary>By how many nodes these changes enlarge an overlay.</summary>
    internal static int Growth(IEnumerable<Change> changes) =>
        changes.Sum(change => change.Kind == ChangeKind.Join ? 1 : -1);

    /// <summary>Refuses to grow past <see cref="Protocol.MaxNodes"/>.</summary>
    internal void CheckRoom(int growth, int maxNodes)
    {
        if (growth > maxNodes - Count)
        {
            throw new OverlayException(
                Refusal.TooLarge,
                $"with its settings this kind is certified for {maxNodes:#,0} nodes, not {Count + growth:#,0}");
        }
    }

    internal NodeId NewAddress(int slot) => new(slot, checked(++LastSerial));

    internal int CountIn(int slot) => loads[slot];

    internal void Add(Identity identity)
    {
        undo?.TryAdd(identity.Name, null);
        indexes.Add(identity.Name, members.Count);
        members.Add(identity);
        loads[identity.Id.Slot]++;
        LastSerial = Math.Max(LastSerial, identity.Id.Serial);
    }

    internal void Remove(Identity identity)
    {
        undo?.TryAdd(identity.Name, identity);
        var index = indexes[identity.Name];
        members[index] = members[^1];
        indexes[members[index].Name] = index;
        members.RemoveAt(members.Count - 1);
        indexes.Remove(identity.Name);
        loads[identity.Id.Slot]--;
    }

    internal void Clear()
    {
        members.ForEach(member => undo?.TryAdd(member.Name, member));
        members.Clear();
        indexes.Clear();
        Array.Clear(loads);
    }

    /// <summary>Who had this name when the last step was committed.</summary>
    internal Identity? FindCommitted(string name) => undo is not null && undo.TryGetValue(name, out var earlier) ? earlier : Find(name);

    /// <summary>Lets the changes so far stand, and keeps what it takes to undo those that follow.</summary>
    internal void Commit() => undo = [];

    internal void Undo()
    {
        (var earlier, undo) = (undo ?? [], null);
        foreach (var (name, identity) in earlier)
        {
            if (Find(name) is { } later)
            {
                Remove(later);
            }

            if (identity is not null)
            {
                Add(identity);
            }
        }

        Commit();
    }

    private static bool IsPrintable(ReadOnlySpan<char> text)
    {
        while (Rune.DecodeFromUtf16(text, out var rune, out var length) == OperationStatus.Done && !Rune.IsControl(rune))
        {
            text = text[length..];
        }

        return text.IsEmpty;
    }
}
