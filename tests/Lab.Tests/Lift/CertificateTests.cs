using MathNet.Numerics.LinearAlgebra;
using OrleansOverlay.Lab.Certificates;
using OrleansOverlay.Protocols.Lift;

namespace OrleansOverlay.Lab.Tests.Lift;

public sealed class CertificateTests
{
    public static TheoryData<int> Degrees => [4, 6, 8, 10, 12, 14, 16];

    private static CancellationToken Token => TestContext.Current.CancellationToken;

    [Theory]
    [MemberData(nameof(Degrees))]
    public void The_seeds_of_the_small_levels_are_the_first_that_pass(int degree) =>
        Recomputes(degree, levels: degree == 8 ? 8 : 7);

    [Theory]
    [MemberData(nameof(Degrees))]
    [Trait("Size", "Sweep")]
    public void So_are_those_of_the_next_levels(int degree) => Recomputes(degree, levels: degree == 8 ? 16 : 10);

    [Fact]
    public void A_wrong_seed_is_found_on_its_level()
    {
        int[] seeds = [.. CertifiedSeeds.Family(8).Seeds];
        seeds[5]++;

        var levels = LiftCertificate.Recompute(new LiftFamily(8, seeds), 7, Token);

        Assert.Equal(6, Assert.Single(levels, level => level.Differs).Level);
    }

    [Fact]
    public void Lanczos_accepts_and_rejects_the_same_seeds_as_the_signed_matrix_solved_in_full()
    {
        var below = new LiftFamily(8, [.. CertifiedSeeds.Family(8).Seeds.Take(6)]);
        var verdicts = new HashSet<bool>();
        for (var seed = 0; seed < 30; seed++)
        {
            var family = below.Lifted(seed);
            var signed = Matrix<double>.Build.Dense(64, 64);
            for (var vertex = 0; vertex < 64; vertex++)
            {
                foreach (var child in Enumerable.Range(0, 8).Select(end => Across(family, 7, 2 * vertex, end)))
                {
                    signed[vertex, child / 2] += child % 2 == 0 ? 1 : -1;
                }
            }

            var exact = signed.Evd(Symmetricity.Symmetric).EigenValues.Max(value => value.Magnitude);
            var found = NewEigenvalues.Largest(family, Token);

            Assert.Equal(exact <= 2 * Math.Sqrt(7), found is not null);
            Assert.Equal(exact, found ?? exact, tolerance: NewEigenvalues.Error);
            verdicts.Add(found is not null);
        }

        Assert.Equal(2, verdicts.Count);
    }

    [Fact]
    public void Every_level_is_an_undirected_lift_of_the_one_before()
    {
        var (family, random) = (CertifiedSeeds.Family(8), new Random(1));
        for (var level = 1; level <= family.Levels; level++)
        {
            for (var end = 0; end < 8; end++)
            {
                var vertex = random.Next(1 << level);
                var other = Across(family, level, vertex, end);

                Assert.Equal(vertex, Across(family, level, other, end ^ 1));
                Assert.Equal(other ^ 1, Across(family, level, vertex ^ 1, end));
                Assert.Equal(other / 2, Across(family, level - 1, vertex / 2, end));
            }
        }
    }

    private static int Across(LiftFamily family, int level, int vertex, int end)
    {
        var ends = new int[family.Degree];
        family.Across(level, vertex, ends);
        return ends[end];
    }

    private static void Recomputes(int degree, int levels)
    {
        var family = CertifiedSeeds.Family(degree);

        var found = LiftCertificate.Recompute(family, levels, Token).Select(level => level.Seed);

        Assert.Equal(family.Seeds.Take(levels), found);
    }
}
