namespace OrleansOverlay.Protocols.Cells;

/// <summary>Example 1: labels that differ in one bit are linked, and a route fixes the leftmost wrong bit (6.1).</summary>
internal sealed class HypercubeFamily : ICommutativeFamily
{
    public IEnumerable<Label> Neighbors(Label vertex) => Enumerable.Range(0, vertex.Length).Select(vertex.Flip);

    public Label Next(Label vertex, ulong target) => vertex.Flip((int)ulong.LeadingZeroCount(vertex.Bits ^ target));
}
