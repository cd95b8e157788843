using OrleansOverlay.Protocols.Cells.Plane;

namespace OrleansOverlay.Protocols.Quorums;

/// <summary>
/// The graph in which one of a quorum's two paths runs, with the elements as its vertices.
/// It is turned so that the path runs from left to right, which lets one search serve both.
/// </summary>
/// <param name="places">One for each element.</param>
/// <param name="curveOf">Draws a path in the unturned square.</param>
internal sealed class Direction(Place[] places, Func<int[], Spot[]> curveOf)
{
    public int Count => places.Length;

    /// <summary>The elements on the left side.</summary>
    public int[] Starts { get; } = [.. Enumerable.Range(0, places.Length).Where(element => places[element].Starts)];

    public Place this[int element] => places[element];

    /// <summary>The elements that the line at this height runs through, from left to right.</summary>
    public int[] Line(double height) => [.. Enumerable.Range(0, Count)
        .Where(element => places[element].Box.Bottom <= height && height < places[element].Box.Top)
        .OrderBy(element => places[element].Along)];

    /// <summary>The path that ends at an element. <paramref name="before"/> is negative at its first element.</summary>
    public Crossing PathTo(int last, Func<int, int> before)
    {
        var path = new Stack<int>();
        for (var element = last; element >= 0; element = before(element))
        {
            path.Push(element);
        }

        int[] elements = [.. path];
        return new Crossing(elements, curveOf(elements));
    }
}

/// <summary>Where an element lies in a <see cref="Direction"/>.</summary>
/// <param name="Along">Orders the elements on any one line.</param>
/// <param name="Starts">Whether it is on the left side.</param>
/// <param name="Ends">Whether it is on the right side.</param>
internal sealed record Place(Box Box, double Along, int[] Neighbors, bool Starts, bool Ends);
