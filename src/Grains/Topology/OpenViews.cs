namespace OrleansOverlay.Grains;

/// <summary>Views that clients are still reading page by page. A large one would not fit in a message.</summary>
internal sealed class OpenViews
{
    private const int MaxOpen = 4;

    private readonly SortedList<long, ViewPage[]> open = [];
    private long lastTicket;

    public ViewPart Open(ViewPage[] pages)
    {
        // Each silo gives at least one page, so a small view goes as one.
        if (pages.Sum(page => page.Nodes.Length) <= ViewPage.MaxNodes)
        {
            return new ViewPart(0, new ViewPage(
                [.. pages.SelectMany(page => page.Nodes)], [.. pages.SelectMany(page => page.Coordinators)],
                [.. pages.SelectMany(page => page.Vertices)], false));
        }

        if (open.Count == MaxOpen)
        {
            open.RemoveAt(0);
        }

        open[++lastTicket] = pages;
        return Page(lastTicket, 0);
    }

    public ViewPart Page(long ticket, int page)
    {
        var pages = open.GetValueOrDefault(ticket)
            ?? throw new OverlayException(Refusal.Unavailable, "too many views are being read at once");
        var more = page + 1 < pages.Length;
        if (!more)
        {
            open.Remove(ticket);
        }

        return new ViewPart(ticket, pages[page] with { More = more });
    }
}
