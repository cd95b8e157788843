using OrleansOverlay.Protocols.Baselines;
using OrleansOverlay.Protocols.Cells;
using OrleansOverlay.Protocols.Cells.Interval;
using OrleansOverlay.Protocols.Cells.Plane;
using OrleansOverlay.Protocols.Dex;
using OrleansOverlay.Protocols.Lift;
using OrleansOverlay.Protocols.Quorums;
using OrleansOverlay.Protocols.SkipGraphs;
using OrleansOverlay.Protocols.Supervised;

namespace OrleansOverlay.Protocols;

/// <summary>Every kind of overlay, family by family.</summary>
public static class Kinds
{
    private static readonly Lock Gate = new();

    /// <summary>The built-in kinds, and then those that this process has registered.</summary>
    public static IReadOnlyList<Kind> All { get; private set; } =
    [
        .. DexKinds.All,
        .. LiftKinds.All,
        .. IntervalKinds.All,
        .. TreeKinds.All,
        .. PlaneKinds.With(new PledgingNodes()),
        .. SupervisedKinds.All,
        .. SkipGraphKinds.All,
        .. BaselineKinds.All,
    ];

    /// <summary>The kind of this name, in any case.</summary>
    /// <exception cref="OverlayException">There is none. The message suggests the nearest.</exception>
    public static Kind Find(string name) => All.FirstOrDefault(kind => kind.Name.Equals(name, StringComparison.OrdinalIgnoreCase))
        ?? throw OverlayException.BadInput(
            $"'{name}' is not a kind of overlay; did you mean '{Spelling.Nearest(name, All.Select(kind => kind.Name))}'?");

    /// <summary>Adds an application's own kind. Every silo and client of a cluster must add it before it starts.</summary>
    /// <exception cref="OverlayException"><see cref="Refusal.Duplicate"/> if the name is taken.</exception>
    public static void Register(Kind kind)
    {
        lock (Gate)
        {
            All = All.Any(known => known.Name.Equals(kind.Name, StringComparison.OrdinalIgnoreCase))
                ? throw new OverlayException(Refusal.Duplicate, $"there is already a kind named '{kind.Name}'")
                : [.. All, kind];
        }
    }
}
