using CsCheck;
using OrleansOverlay.Protocols.Store;

namespace OrleansOverlay.Protocols.Tests.Store;

public sealed class MapTests
{
    /// <summary>The points are all equal, as in an ordered kind, or crowded at one end, or spread as hashes are.</summary>
    [Theory]
    [InlineData(0UL)]
    [InlineData(1UL)]
    [InlineData(ulong.MaxValue / 60)]
    public void A_sorted_map_agrees_with_a_sorted_dictionary(ulong spacing) => Gen.Int.Sample(
        seed =>
        {
            var (random, map, model) = (new Random(seed), new SortedMap<int>((_, value) => value), new SortedDictionary<Position, int>());
            for (var i = 0; i < 6000; i++)
            {
                var position = new Position(spacing * (ulong)random.Next(40), $"{random.Next(spacing == 0 ? 2000 : 50)}");
                map.Prefetch([position, Position.First, new Position(ulong.MaxValue)], _ => null);
                if (random.Next(1000) == 0)
                {
                    var range = new KeyRange(
                        position, random.Next(4) == 0 ? null : new Position(position.Point + 1 + (spacing * (ulong)random.Next(19))));
                    Assert.Equal(model.Keys.Where(range.Contains), map.Within(range).Select(slot => slot.Position));
                    var inside = model.Where(entry => range.Contains(entry.Key)).ToList();
                    Assert.Equal((inside.Count, inside.Sum(entry => (long)entry.Value)), map.Measure(range));
                    map.Remove(range);
                    model.Keys.Where(range.Contains).ToList().ForEach(key => model.Remove(key));
                }
                else if (random.Next(4) == 0)
                {
                    Assert.Equal(model.Remove(position), map.Remove(position, out _));
                }
                else
                {
                    Assert.Equal(model.ContainsKey(position), map.Set(position, i, out _));
                    model[position] = i;
                }
            }

            Assert.Equal(model, map.Within(KeyRange.All).Select(slot => KeyValuePair.Create(slot.Position, slot.Value)));
            Assert.Equal((model.Count, model.Values.Sum(value => (long)value)), map.Measure(KeyRange.All));
        },
        iter: 5);

    [Fact]
    public void Measuring_a_range_weighs_only_the_entries_near_its_ends()
    {
        var weighed = 0;
        var map = new SortedMap<int>((_, value) =>
        {
            weighed++;
            return value;
        });
        Enumerable.Range(0, 100_000).ToList().ForEach(point => map.Set(new Position((ulong)point), 2, out _));
        weighed = 0;

        Assert.Equal((80_000, 160_000), map.Measure(new KeyRange(new Position(10_000), new Position(90_000))));
        Assert.InRange(weighed, 0, 256);
    }

    [Fact]
    public void A_range_map_agrees_with_an_array_and_keeps_no_needless_boundary() => Gen.Int.Sample(
        seed =>
        {
            var (random, map, model) = (new Random(seed), new RangeMap<int>(0), new int[2000]);
            for (var i = 0; i < 3000; i++)
            {
                var (start, value) = (random.Next(model.Length), random.Next(3));
                var end = Math.Min(model.Length, start + 1 + random.Next(random.Next(200) == 0 ? 900 : 4));
                map.Set(new KeyRange(new((ulong)start), end == model.Length ? null : new Position((ulong)end)), value);
                model.AsSpan(start..end).Fill(value);
            }

            Assert.Equal(model, model.Select((_, point) => map[new Position((ulong)point, "key")]));
            Assert.Equal(1 + model.Zip(model.Skip(1)).Count(pair => pair.First != pair.Second), map.Pieces(KeyRange.All).Count());
        },
        iter: 10);
}
