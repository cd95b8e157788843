using System.Xml.Linq;
using OrleansOverlay.Protocols.Cells.Plane;
using OrleansOverlay.Protocols.Quorums;

namespace OrleansOverlay.Lab.Quorums;

/// <summary>
/// Draws a search for a quorum as SVG: each element's tile, coloured by what the search learnt of it, under the two paths.
/// </summary>
internal static class QuorumPicture
{
    private const int Side = 720;
    private const int Margin = 20;
    private const int Header = 44;
    private const int Footer = 48;
    private const string Ink = "#1f2933";
    private const string Path = "#0b3d91";

    private static readonly XNamespace Svg = "http://www.w3.org/2000/svg";
    private static readonly Tile Member = new("in the quorum", "#7db7f0");
    private static readonly Tile Answered = new("probed, alive", "#fbe7a1");
    private static readonly Tile Silent = new("probed, failed", "#c8372d");
    private static readonly Tile Failed = new("failed", "#c3c8cf");
    private static readonly Tile Alive = new("alive", "#ffffff");

    /// <summary>The text of an SVG file that shows one search.</summary>
    /// <param name="held">The members of quorums chosen earlier, which get a dot.</param>
    public static string Draw(string title, QuorumSystem system, ProbeResult result, IReadOnlySet<int> failed, IReadOnlySet<int> held)
    {
        var members = result.Quorum?.Elements.ToHashSet() ?? [];
        Tile TileOf(int element) => members.Contains(element) ? Member
            : result.Probes.TryGetValue(element, out var alive) ? (alive ? Answered : Silent)
            : failed.Contains(element) ? Failed : Alive;

        var pitch = (double)Side / system.Rows;
        var (width, height) = (Side + (2 * Margin), Side + Header + Footer);
        var tiles = Enumerable.Range(0, system.Count).GroupBy(TileOf).Select(group =>
            Element("g", ("fill", group.Key.Colour), ("stroke", "#8a939e"), ("stroke-width", Math.Min(0.7, pitch / 20))).Holding(
                group.Select(element => Element("polygon", ("points", Points(system.OutlineOf(element))))
                    .Holding(Element("title").Holding(system.NameOf(element))))));
        Crossing[] crossings = result.Quorum is { } quorum ? [quorum.Across, quorum.Up] : [];
        var curves = crossings.Select(crossing => Element(
            "polyline", ("points", Points(crossing.Curve)), ("fill", "none"), ("stroke", Path), ("stroke-linejoin", "round"),
            ("stroke-width", Math.Clamp(pitch / 8, 0.8, 3))));
        var dots = held.Select(system.OutlineOf).Select(outline =>
            Dot(Pixel(new Spot(outline.Average(corner => corner.X), outline.Average(corner => corner.Y))), Math.Clamp(pitch / 7, 0.8, 5)));

        return Element("svg", ("viewBox", $"0 0 {width} {height}"), ("width", width), ("height", height), ("role", "img"),
            ("font-family", "system-ui, sans-serif"), ("font-size", 13)).Holding(
            Element("title").Holding(title),
            Element("rect", ("width", width), ("height", height), ("fill", "#ffffff")),
            Element("text", ("x", Margin), ("y", 28), ("font-size", 15), ("fill", Ink)).Holding(title),
            tiles, curves, dots, Legend(withDot: held.Count > 0)).ToString();
    }

    private static IEnumerable<XElement> Legend(bool withDot)
    {
        const int Y = Header + Side + 18;
        var x = Margin;
        XElement Label(string text) => Element("text", ("x", x + 20), ("y", Y + 12), ("fill", Ink)).Holding(text);

        foreach (var tile in (Tile[])[Member, Answered, Silent, Failed, Alive])
        {
            yield return Element("rect", ("x", x), ("y", Y), ("width", 14), ("height", 14), ("fill", tile.Colour), ("stroke", "#8a939e"));
            yield return Label(tile.Meaning);
            x += 36 + (7 * tile.Meaning.Length);
        }

        if (withDot)
        {
            yield return Dot((x + 7, Y + 7), 4);
            yield return Label("in a held quorum");
        }
    }

    private static XElement Dot((double X, double Y) at, double radius) =>
        Element("circle", ("cx", at.X), ("cy", at.Y), ("r", radius), ("fill", Ink));

    private static (double X, double Y) Pixel(Spot spot) => (Margin + (spot.X * Side), Header + ((1 - spot.Y) * Side));

    private static string Points(Spot[] spots) =>
        string.Join(' ', spots.Select(Pixel).Select(pixel => FormattableString.Invariant($"{pixel.X:0.#},{pixel.Y:0.#}")));

    private static XElement Element(string name, params (string Name, object Value)[] attributes) => new(
        Svg + name, attributes.Select(pair => new XAttribute(pair.Name, pair.Value is double number ? Math.Round(number, 2) : pair.Value)));

    private static XElement Holding(this XElement element, params object[] content)
    {
        element.Add(content);
        return element;
    }

    private sealed record Tile(string Meaning, string Colour);
}
