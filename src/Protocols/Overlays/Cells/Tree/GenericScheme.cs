namespace OrleansOverlay.Protocols.Cells;

/// <summary>
/// Makes a kind of overlay from a family of graphs, with the balancing rules, the router and the census of the tree kinds.
/// </summary>
public static class GenericScheme
{
    private static readonly Setting Balance = Setting.Choice(
        "balance", "Where a join splits the tree; all but random keep linked nodes within one level",
        "deterministic", "random", "combined");

    private static readonly Setting Choices = Setting.Number(
        "choices", "How many random places the random and combined rules compare; each costs a lookup", 4, 1, 32);

    /// <summary>A kind to pass to <see cref="Kinds.Register"/>.</summary>
    /// <exception cref="OverlayException">The family's first few graphs do not commute, or cannot be routed.</exception>
    public static Kind Over(ICommutativeFamily family, string name, string summary)
    {
        if (FamilyAudit.Faults(family).FirstOrDefault() is { } fault)
        {
            throw OverlayException.BadInput($"the graph family of '{name}' cannot be used: {fault}");
        }

        return Trusting(family, name, summary);
    }

    internal static Kind Trusting(ICommutativeFamily family, string name, string summary) =>
        new(name, summary, [Balance, Choices], values => new TreeProtocol(family, new Balancing(
            Walks: values[Balance] != "random", Choices: values[Balance] == "deterministic" ? 0 : values.Number(Choices))));
}
