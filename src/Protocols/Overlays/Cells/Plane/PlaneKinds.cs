namespace OrleansOverlay.Protocols.Cells.Plane;

internal static class PlaneKinds
{
    private static readonly Setting Ids = Setting.Choice(
        "ids", "How a joiner picks its site: the emptiest of several points, which evens out the cells, or one, which is cheaper",
        "multiple", "single");

    public static IEnumerable<Kind> With(PlaneNodes nodes) =>
    [
        new("voronoi", "A Voronoi diagram of the unit square, with greedy routing", [Ids],
            values => new Voronoi(ChoiceIn(values), nodes)),
        new("gabber-galil", "The Gabber-Galil expander over Voronoi cells", [Ids], values => new GabberGalil(ChoiceIn(values), nodes)),
    ];

    private static SiteChoice ChoiceIn(SettingValues values) => values[Ids] == "single" ? new SiteChoice() : new MultipleChoice();
}
