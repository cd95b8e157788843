using MathNet.Numerics.Distributions;
using OrleansOverlay.Lab.Measures;
using OrleansOverlay.Protocols.Lift;

namespace OrleansOverlay.Lab.Certificates;

/// <summary>
/// Bounds the eigenvalues that a 2-lift adds to its parent's. They are those of the signed parent graph, and their
/// eigenvectors have opposite values at siblings.
/// </summary>
/// <remarks>
/// Lanczos converges from below, so a Ritz value past the bound rejects a seed at once. To accept one, it needs a bound
/// from above. The kth Lanczos vector is p(A)v for the start v and a polynomial p whose roots are the Ritz values.
/// It has length 1, so |p(λ)| ≤ 1/|c| for an eigenvalue λ whose eigenvector has the weight c in v, and |p| only grows
/// past its roots. Among n dimensions a random v has |c| &lt; ε/√n with a chance below ε. So the iteration goes on
/// until |p| exceeds √n/ε on both sides, at <see cref="Error"/> past the bound.
/// </remarks>
internal static class NewEigenvalues
{
    /// <summary>How far an eigenvalue may lie past the bound unnoticed.</summary>
    public const double Error = 0.004;

    /// <summary>The chance ε, over the start, that one lies further on a given side.</summary>
    private const double Risk = 1e-6;

    /// <summary>A small graph can have an eigenvalue exactly on the bound, and rounding must not decide.</summary>
    private const double Rounding = 1e-9;

    public static double RamanujanBound(int degree) => 2 * Math.Sqrt(degree - 1);

    /// <summary>
    /// The largest absolute value found on a family's last level, or null if it is past Ramanujan's bound.
    /// </summary>
    public static double? Largest(LiftFamily family, CancellationToken cancellation)
    {
        var lanczos = new Lanczos(family);
        var bound = RamanujanBound(family.Degree);
        Side[] sides = [new(1, bound, family.Degree), new(-1, bound, family.Degree)];
        var enough = Math.Sqrt(lanczos.Dimensions) / Risk;

        // Past the roots |p| grows by a constant factor with each iteration, so this ends within about 800.
        while (sides.Any(side => side.Growth < enough))
        {
            cancellation.ThrowIfCancellationRequested();
            var (alpha, beta) = lanczos.Advance();
            if (!sides.All(side => side.TryAdd(alpha, beta)))
            {
                return null;
            }
        }

        return sides.Max(side => side.Outermost());
    }

    /// <summary>
    /// One end of the spectrum, followed by the pivots of tI − T for the tridiagonal T and two points t.
    /// </summary>
    private sealed class Side(int sign, double bound, int degree)
    {
        private readonly Tridiagonal matrix = new();
        private double pivotAtBound = 1;
        private double pivotPastBound = 1;
        private double lastBeta;

        /// <summary>|p| at <see cref="Error"/> past the bound.</summary>
        public double Growth { get; private set; } = 1;

        /// <returns>Whether every Ritz value is within the bound, which is when every pivot is positive.</returns>
        public bool TryAdd(double alpha, double beta)
        {
            pivotAtBound = bound + Rounding - (sign * alpha) - (lastBeta * lastBeta / pivotAtBound);
            pivotPastBound = bound + Error - (sign * alpha) - (lastBeta * lastBeta / pivotPastBound);
            Growth *= pivotPastBound / beta;
            lastBeta = beta;
            matrix.Add(sign * alpha / degree, beta / degree);
            return pivotAtBound > 0;
        }

        public double Outermost() => matrix.TopEigenpair().Value * degree;
    }

    /// <summary>
    /// The three-term recurrence. It holds both siblings' values, so that an edge's sign costs no branch.
    /// </summary>
    private sealed class Lanczos
    {
        private readonly int degree;

        /// <summary>Where the edges of each even vertex lead.</summary>
        private readonly int[] ends;

        private double[] current;
        private double[] previous;
        private double beta;

        public Lanczos(LiftFamily family)
        {
            degree = family.Degree;
            Dimensions = 1 << (family.Levels - 1);
            ends = new int[Dimensions * degree];
            for (var parent = 0; parent < Dimensions; parent++)
            {
                family.Across(family.Levels, 2 * parent, ends.AsSpan(parent * degree, degree));
            }

            var random = new Random(1);
            current = new double[2 * Dimensions];
            previous = new double[2 * Dimensions];
            var square = 0.0;
            for (var vertex = 0; vertex < current.Length; vertex += 2)
            {
                current[vertex] = Normal.Sample(random, 0, 1);
                square += current[vertex] * current[vertex];
            }

            Normalize(current, Math.Sqrt(square));
        }

        public int Dimensions { get; }

        public (double Alpha, double Beta) Advance()
        {
            var (now, next) = (current, previous);
            var alpha = 0.0;
            for (var vertex = 0; vertex < next.Length; vertex += 2)
            {
                var sum = -beta * next[vertex];
                foreach (var end in ends.AsSpan(vertex / 2 * degree, degree))
                {
                    sum += now[end];
                }

                next[vertex] = sum;
                alpha += sum * now[vertex];
            }

            var square = 0.0;
            for (var vertex = 0; vertex < next.Length; vertex += 2)
            {
                next[vertex] -= alpha * now[vertex];
                square += next[vertex] * next[vertex];
            }

            beta = Math.Sqrt(square);
            Normalize(next, beta);
            (previous, current) = (now, next);
            return (alpha, beta);
        }

        private static void Normalize(double[] vector, double length)
        {
            var scale = 1 / length;
            for (var vertex = 0; vertex < vector.Length; vertex += 2)
            {
                vector[vertex] *= scale;
                vector[vertex + 1] = -vector[vertex];
            }
        }
    }
}
