using System.Globalization;
using System.Security;

namespace OrleansOverlay.Lab.Snapshots;

/// <summary>An overlay as one self-contained SVG picture. Colour shows a node's silo, and size its number of neighbours.</summary>
internal sealed class Drawing(Topology topology, Layout layout)
{
    /// <summary>More than this is a blur, and slow to open.</summary>
    private const int MaxLinks = 20_000;
    private const int MaxLabelled = 160;
    private const int LongestLabel = 12;
    private const int Size = 1000;
    private const double Radius = 385;

    /// <summary>Okabe and Ito's colours, which colour-blind readers can tell apart.</summary>
    private static readonly string[] Palette = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#444444"];

    private readonly List<string> silos =
        [.. topology.Nodes.Select(node => node.Silo).OfType<string>().Distinct().Order(StringComparer.Ordinal)];
    private readonly int maxDegree = Math.Max(1, topology.Graph.MaxDegree);
    private readonly double scale = layout.IsCircle ? Radius : 1.15 * Radius;

    public void Write(TextWriter svg)
    {
        var links = topology.Graph.Edges.ToArray();
        new Random(1).Shuffle(links);
        var shown = links.Length > MaxLinks ? $", of which a random {MaxLinks:#,0} are drawn" : "";
        var caption = $"{topology.Nodes.Count:#,0} nodes, {links.Length:#,0} links{shown}; highest degree {topology.Graph.MaxDegree:#,0}";
        Line(svg, $"""<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {Size} {Size + 40}" font-family="sans-serif" fill="#222">""");
        Line(svg, $"""<title>{Text(topology.Kind)}: {caption}</title><rect width="100%" height="100%" fill="#fff"/>""");
        Line(svg, $"""<text x="24" y="38" font-size="24" font-weight="600">{Text(topology.Kind)}</text>""");
        Line(svg, $"""<text x="24" y="60" font-size="14" fill="#666">{caption}</text>""");
        foreach (var (row, silo) in silos.Take(Palette.Length).Index())
        {
            Line(svg, $"""<circle cx="{Size - 30}" cy="{30 + (20 * row)}" r="6" fill="{Palette[row]}"/>""");
            Line(svg, $"""<text x="{Size - 44}" y="{35 + (20 * row)}" font-size="14" text-anchor="end">{Text(silo)}</text>""");
        }

        Line(svg, $"""<g transform="translate({Size / 2} {(Size / 2) + 40})">""");
        WriteLinks(svg, links[..Math.Min(links.Length, MaxLinks)]);
        for (var node = 0; node < topology.Nodes.Count; node++)
        {
            WriteNode(svg, node);
        }

        svg.WriteLine("</g></svg>");
    }

    private static void Line(TextWriter svg, FormattableString markup) => svg.WriteLine(markup.ToString(CultureInfo.InvariantCulture));

    private static string Text(string text) => SecurityElement.Escape(Export.ForXml(text));

    private void WriteLinks(TextWriter svg, (int From, int To)[] links)
    {
        var opacity = Math.Clamp((layout.IsCircle ? 9 : 25) / Math.Sqrt(links.Length + 1), 0.04, 0.7);
        var width = links.Length < 500 ? 1.3 : 0.8;
        Line(svg, $"""<g fill="none" stroke="#2b5c8a" stroke-opacity="{opacity:0.###}" stroke-width="{width}">""");
        foreach (var (from, to) in links)
        {
            // On the circle a link bends inwards, the more so the longer it is.
            var (a, b) = (PointOf(from), PointOf(to));
            var pull = layout.IsCircle ? Math.Max(0, 0.98 - (double.Hypot(a.X - b.X, a.Y - b.Y) / (2.6 * Radius))) / 2 : 0.5;
            Line(svg, $"""<path d="M{a.X:0.#} {a.Y:0.#}Q{(a.X + b.X) * pull:0.#} {(a.Y + b.Y) * pull:0.#} {b.X:0.#} {b.Y:0.#}"/>""");
        }

        svg.WriteLine("</g>");
    }

    private void WriteNode(TextWriter svg, int node)
    {
        var (peer, (x, y), count, degree) = (topology.Nodes[node], PointOf(node), topology.Nodes.Count, topology.Graph.Degree(node));
        var room = Math.Clamp(layout.IsCircle ? Math.PI * Radius / count : 130 / Math.Sqrt(count), 2.5, 11);
        var radius = room * Math.Sqrt((degree + 1.0) / (maxDegree + 1));
        var colour = Palette[peer.Silo is null ? 0 : silos.IndexOf(peer.Silo) % Palette.Length];
        var tooltip = Text($"{peer.Id}{(peer.Silo is null ? "" : $" on {peer.Silo}")}, degree {degree}");
        Line(svg, $"""<circle cx="{x:0.#}" cy="{y:0.#}" r="{radius:0.#}" fill="{colour}"><title>{tooltip}</title></circle>""");
        if (count > MaxLabelled)
        {
            return;
        }

        var letters = new StringInfo(peer.Id);
        var label = letters.LengthInTextElements > LongestLabel ? $"{letters.SubstringByTextElements(0, LongestLabel - 1)}…" : peer.Id;
        var side = layout.IsCircle && x < -0.1 ? -1 : 1;
        var turn = layout.IsCircle ? double.RadiansToDegrees(Math.Atan2(side * y, side * x)) : 0;
        Line(svg, $"""
            <text transform="translate({x:0.#} {y:0.#}) rotate({turn:0.#})" x="{side * (room + 4):0.#}" y="4"
             font-size="12" text-anchor="{(side < 0 ? "end" : "start")}">{Text(label)}</text>
            """);
    }

    private (double X, double Y) PointOf(int node) => (layout.Points[node].X * scale, layout.Points[node].Y * scale);
}
