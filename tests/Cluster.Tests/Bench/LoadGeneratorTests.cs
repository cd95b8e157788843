using OrleansOverlay.Client.Bench;
using Request = OrleansOverlay.Client.Bench.Request;

namespace OrleansOverlay.Cluster.Tests;

public sealed class LoadGeneratorTests
{
    private const int Requests = 2000;

    [Theory]
    [InlineData("", null)]
    [InlineData("forgets", "was missing")]
    [InlineData("damages", "never written")]
    [InlineData("mixes up", "never written")]
    [InlineData("lags", "went back")]
    public async Task Every_read_is_checked(string fault, string? complaint)
    {
        var result = await Run(Mix.Reading(0.5) with { Keys = 20 }, new Shelf(fault));

        Assert.Equal((Requests, 0, complaint is not null), (result.All.Operations, result.Errors, result.Wrong > 0));
        Assert.Contains(complaint ?? "", result.FirstWrong ?? "", StringComparison.Ordinal);
    }

    [Fact]
    public async Task A_ycsb_file_sets_the_mix_and_the_newest_keys_are_read_only_once_they_exist()
    {
        var mix = Read("# Read the latest\r\nrecordcount = 50\nreadproportion=0.75\nupdateproportion=0\n"
            + "insertproportion: 0.25\nrequestdistribution=latest");
        var result = await Run(mix, new Shelf(""));

        Assert.Equal((50, 1000, Distribution.Latest, 0), (mix.Keys, mix.ValueSize, mix.Popularity, result.Wrong));
        Assert.Equal([Request.Read, Request.Insert], result.Each.Select(row => row.Request));
        Assert.InRange(result.Each.Last().Latencies.Operations, 350, 650);
    }

    [Theory]
    [InlineData("recordcount=10\nrequestdistribution=pareto", "w line 2: requestdistribution cannot be 'pareto'")]
    [InlineData("recordcount=1.5", "a whole number")]
    [InlineData("readproportion=NaN", "from 0 to 1")]
    [InlineData("readproportion=0\nupdateproportion=0", "every proportion is 0")]
    [InlineData("recordcount=1\nfieldlength=1000000", "the limit is 1 MiB")]
    [InlineData("time,event,node", "w line 1: write a property as name=value")]
    [InlineData("", "none of YCSB's properties")]
    public void A_bad_ycsb_file_is_refused_with_its_line(string text, string complaint) =>
        Assert.Contains(complaint, Assert.Throws<OverlayException>(() => Read(text)).Message, StringComparison.Ordinal);

    [Fact]
    public void Zipfian_ranks_are_drawn_in_proportion_to_their_weights()
    {
        const int Ranks = 10_000, Draws = 100_000;
        var (zipfian, random) = (new Zipfian(Ranks), new Random(1));
        var drawn = Enumerable.Range(0, Draws).Select(_ => zipfian.Next(random)).ToList();

        Assert.All([1, 2, 100, 1000, Ranks], top =>
            Assert.Equal(Weight(top) / Weight(Ranks), (double)drawn.Count(rank => rank < top) / Draws, 0.02));

        static double Weight(int top) => Enumerable.Range(1, top).Sum(rank => Math.Pow(rank, -0.99));
    }

    private static Mix Read(string text) => new YcsbFile("w", new StringReader(text)).ReadMix();

    private static async Task<LoadResult> Run(Mix mix, Shelf shelf)
    {
        var load = new LoadGenerator(new Records(mix), _ => shelf);
        await load.Load(1, Token);
        return await load.Run(mix, 1, shelf.After(Requests));
    }

    /// <summary>A store for one caller, with one fault.</summary>
    private sealed class Shelf(string fault) : ILoadTarget
    {
        private readonly Dictionary<string, List<Versioned>> history = [];
        private readonly TaskCompletionSource done = new();
        private long calls;
        private long last;

        public Task After(int more)
        {
            last = calls + more;
            return done.Task;
        }

        public ValueTask<Versioned?> Get(string key)
        {
            Count();
            var latest = history[key][^1];
            return new(fault switch
            {
                "forgets" => null,
                "damages" => latest with { Value = [.. latest.Value[..^1], (byte)~latest.Value[^1]] },
                "mixes up" => latest with { Value = history.First().Value[^1].Value },
                "lags" => history[key][0],
                _ => (Versioned?)latest,
            });
        }

        public ValueTask<WriteResult> Put(string key, byte[] value)
        {
            Count();
            history.TryAdd(key, []);
            history[key].Add(new Versioned(value, calls));
            return new(new WriteResult(Verdict.Done, calls));
        }

        private void Count()
        {
            if (++calls == last)
            {
                done.SetResult();
            }
        }
    }
}
