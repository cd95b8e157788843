namespace OrleansOverlay.Protocols.Dex;

internal static class Primes
{
    public static bool Contains(int number)
    {
        for (var divisor = 2; (long)divisor * divisor <= number; divisor++)
        {
            if (number % divisor == 0)
            {
                return false;
            }
        }

        return number >= 2;
    }

    public static int Above(int number) => Search(number + 1, +1);

    /// <param name="number">At least 2.</param>
    public static int AtMost(int number) => Search(number, -1);

    private static int Search(int number, int direction)
    {
        while (!Contains(number))
        {
            number += direction;
        }

        return number;
    }
}
