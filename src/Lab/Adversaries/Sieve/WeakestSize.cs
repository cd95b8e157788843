using OrleansOverlay.Lab.Certificates;
using OrleansOverlay.Lab.Measures;
using OrleansOverlay.Protocols.Lift;

namespace OrleansOverlay.Lab.Adversaries;

/// <summary>
/// The sieve for <c>lift</c>. Whoever departs, the graph is the one that its size gives, so the size is all there is to
/// choose. The sieve works out the graphs down to half the starting size, which covers every mix of two levels, and
/// shrinks the overlay to the one whose plain links have the narrowest gap. It keeps removing the nodes across the
/// sparsest cut, which would widen any flaw in the repairs.
/// </summary>
internal sealed class WeakestSize(LiftProtocol lift) : ISieve
{
    private const int SizesTried = 32;

    /// <summary>Enough to rank the sizes.</summary>
    private const int Iterations = 60;

    private readonly LinkCut cut = new(lift);
    private int? weakest;

    public Sifting Sift(OverlayView view, int startingSize)
    {
        weakest ??= Enumerable.Range(1, SizesTried)
            .Select(step => Math.Max(1, startingSize - (startingSize * step / (2 * SizesTried))))
            .Distinct()
            .MinBy(nodes => Spectrum.Of(LiftCertificate.Links(lift.Family, nodes), Iterations).Gap);
        return cut.Sift(view, startingSize) with { FewestNodes = weakest.Value };
    }
}
